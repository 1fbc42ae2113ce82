"""Summarise the seeds of each cell of a table, keeping time-outs apart from other failures."""

import pandas as pd

from reports.analysis.statistics import spread


def summarise(
    runs: pd.DataFrame, keys: list[str], numbers: pd.Series | None = None
) -> pd.DataFrame:
    """Return the `spread` of `numbers` in each group of `keys`, and how the runs with none ended.

    Args:
        runs: Judged runs.
        keys: The columns by which to group them.
        numbers: A number for each run that succeeded. The default is the solved runs' times.

    Returns:
        The columns of `spread`, and three more. `failed` counts the runs that have no number and
        did not time out. Where there is no median, `ending` says why: it is `time_limit` only if
        at least half of the runs timed out, so that the median is known to be above `limit`.
    """
    numbers = runs["time"].where(runs["solved"]) if numbers is None else numbers
    groups = [runs[key] for key in keys]
    cells = spread(numbers, groups)
    timed_out = numbers.isna() & (runs["ending"] == "time_limit")
    failed = numbers.isna() & ~timed_out
    cells["failed"] = failed.groupby(groups).sum()
    cells["limit"] = runs["limit"].where(timed_out).groupby(groups).min()
    counts = runs[failed].groupby([*keys, "ending"]).size().sort_values(kind="stable")
    usual = counts.reset_index("ending")["ending"].groupby(keys).last().reindex(cells.index)
    outs = cells["runs"] - cells["reached"] - cells["failed"]
    ending = usual.astype(object).mask(
        (2 * outs >= cells["runs"]) & (outs > cells["failed"]), "time_limit"
    )
    return cells.assign(ending=ending.mask(cells["median"].notna()))
