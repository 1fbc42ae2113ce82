"""Game sizes and values from the papers and from independent computations."""

import csv
from pathlib import Path

DATA = Path(__file__).parent / "data"


def _rows(name):
    with (DATA / name).open(newline="") as file:
        return list(csv.DictReader(file))


SIZES = _rows("sizes.csv")
# `kind` is exact (both bounds met within 1e-6 in an independent computation), released (they met
# in an earlier `auto`), printed (a paper's rounded figure) or feasible (a strategy guarantees it).
VALUES = _rows("values.csv")
