"""The command line, suites and sweeps."""

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["bench"]


def bench(
    suite: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str],
    *,
    address: str | None = None,
) -> "pd.DataFrame":
    """Make the runs of `suite` that `out` lacks, and return the suite's rows.

    `suite` is a .toml file, a built-in name, or a dict with a file's keys, in which games and
    algorithms may also be functions and objects. `out` is a directory or a URI. With no `address`,
    and no Ray in use, a private one is started. Bad input raises a `ValueError` before any work.
    """
    from harness.sweeps.suite import read_suite
    from harness.sweeps.sweep import open_store, sweep

    return sweep(read_suite(suite), open_store(out), address).to_pandas()
