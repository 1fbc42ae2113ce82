"""The statistics of solver comparisons."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

SHIFT = 1.0  # seconds: keeps runs of a few milliseconds from deciding a mean
RESOLUTION = 1e-6  # seconds: no time counts as less, so every ratio is finite

Floats = NDArray[np.float64]


def geometric_mean(numbers: ArrayLike) -> float:
    """Return the geometric mean of positive `numbers`."""
    return float(np.exp(np.log(numbers).mean()))


def shifted_means(seconds: pd.DataFrame) -> pd.Series:
    """Return each column's shifted geometric mean, leaving out missing entries."""
    return np.exp(np.log(seconds + SHIFT).mean()) - SHIFT


def shifted_means_by(seconds: pd.Series, keys: list[pd.Series]) -> pd.Series:
    """Return the shifted geometric mean of `seconds` in each group of `keys`."""
    return np.exp(np.log(seconds + SHIFT).groupby(keys).mean()) - SHIFT


def head_to_head(seconds: pd.DataFrame, reference: str) -> pd.Series:
    """Divide each column's shifted mean by that of `reference`, on the rows that both have."""
    shared = seconds[seconds[reference].notna()]
    theirs = shared.mask(shared.notna(), shared[reference], axis=0)
    return shifted_means(shared) / shifted_means(theirs)


def spread(numbers: pd.Series, keys: list[pd.Series]) -> pd.DataFrame:
    """Summarise each group by `runs`, `reached` (how many have a number), `median`, `low`, `high`.

    A missing number counts as infinite in the median, which is then missing unless more than half
    of the runs have one. `low` and `high` are those of the runs that have.
    """
    known = numbers.groupby(keys, sort=False)
    # Medians of infinities are not portable; the largest float serves, halved so that sums fit.
    ceiling = np.finfo(float).max / 2
    median = numbers.fillna(ceiling).groupby(keys, sort=False).median()
    table = known.agg(runs="size", reached="count", low="min", high="max")
    return table.assign(median=median.where(2 * table["reached"] > table["runs"]))


def performance_profile(seconds: pd.DataFrame) -> dict[str, tuple[Floats, Floats]]:
    """Return each column's performance profile (Dolan and Moré 2002).

    That is the share of rows that it solved within a given factor of the row's best time.

    A time is infinite if unsolved, and missing if not run, which leaves the row out of that column.
    Returns the factors at which the share rises, and the share from there on.
    """
    ratios = seconds.div(seconds.min(axis=1), axis=0).to_numpy(float)
    profile = {}
    for (name, ran), own in zip(seconds.count().items(), ratios.T, strict=True):
        factors, counts = np.unique(own[np.isfinite(own)], return_counts=True)
        profile[str(name)] = factors, np.cumsum(counts) / ran
    return profile


def time_to_gap(steps: pd.DataFrame, gap: float) -> pd.Series:
    """Return when each `run` first had its bounds within `gap`, for the runs that ever did."""
    close = steps.loc[steps["upper"] - steps["lower"] <= gap, ["run", "time"]]
    return close.groupby("run")["time"].min()
