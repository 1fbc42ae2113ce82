"""The values and times that the five papers print, matched to a report's problems."""

from decimal import Decimal
from importlib.resources import files

import numpy as np
import pandas as pd

from reports.analysis.names import against_last_seat
from reports.analysis.results import Results
from reports.formatting import count

_KEY = ["game", "opponent", "concept"]


def papers() -> pd.DataFrame:
    """Return a frame indexed by `paper`, with the `machine` that each used."""
    return _read("papers").set_index("paper")


def values(results: Results) -> pd.DataFrame:
    """Return each `printed` value of a problem in `results`, our bounds, and their `agreement`."""
    capped = results.capped.reset_index().join(results.values[[*_KEY, "constraints"]], on="problem")
    capped["problem"] = [f"{p}, {count(int(n), 'plan')}" for p, n in results.capped.index]
    ours = pd.concat([results.values.reset_index().assign(plans=np.inf), capped])
    ours = ours[ours["constraints"].isna()].astype(dict.fromkeys(_KEY, str))
    found = ours.merge(_read("values").astype({"plans": float}), on=[*_KEY, "plans"])
    rows = zip(found["printed"], found["lower"], found["upper"], strict=True)
    return found.assign(agreement=[agreement(*row) for row in rows])


def times(results: Results) -> pd.DataFrame:
    """Return the papers' fastest time for each problem in `results` against the last seat."""
    ours = results.values
    ours = ours[ours["constraints"].isna() & against_last_seat(ours)].reset_index()
    key = ["game", "concept"]
    found = ours[["problem", *key]].astype(str).merge(_read("times"), on=key)
    return found.astype({"seconds": float})


def agreement(printed: str, lower: float, upper: float) -> str:
    """Compare bounds with a rounded figure: `agrees`, `differs`, or `open` if too far apart."""
    digits = -int(Decimal(printed).as_tuple().exponent)
    rounding = 0.5 * 10.0 ** -(digits or 4)  # a bare 0 stands among figures of four decimals
    if lower > float(printed) + rounding or upper < float(printed) - rounding:
        return "differs"
    return "open" if np.isnan(upper - lower) or upper - lower > 2 * rounding else "agrees"


def _read(name: str) -> pd.DataFrame:
    with (files(__name__) / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, dtype=str, keep_default_na=False)
