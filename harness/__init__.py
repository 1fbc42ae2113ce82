"""The command line, and the machinery that makes runs and sweeps in this process or on Ray."""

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
    ray: bool = True,
) -> "pd.DataFrame":
    """Make the runs of a suite that are not yet stored, and return all of the suite's rows.

    Args:
        suite: A .toml file, a built-in suite's name, or a dict with a suite file's keys. In a dict,
            games and algorithms may also be functions and objects.
        out: The directory or URI where the results are stored.
        address: A running Ray cluster, as `HOST:PORT` or `auto`. The default is the Ray already in
            use, or else a private one on this machine.
        ray: Whether to use Ray. Without it, runs are made one at a time in a child process.

    Returns:
        A data frame with one row for each run, in the suite's order.

    Raises:
        ValueError: If the input is not valid. This is raised before any run begins.
    """
    from harness.sweeps.launching import launcher, runnable
    from harness.sweeps.suite import read_suite
    from harness.sweeps.sweep import open_store, sweep

    plan, store = runnable(read_suite(suite), ray=ray), open_store(out)
    with launcher(address, ray=ray) as where:
        return sweep(plan, store, where).to_pandas()
