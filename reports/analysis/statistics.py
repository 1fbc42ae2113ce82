"""The statistics of solver comparisons."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

SHIFT = 1.0  # seconds: keeps runs of a few milliseconds from deciding a mean
RESOLUTION = 1e-6  # seconds: no time counts as less, so every ratio is finite

Floats = NDArray[np.float64]


def geometric_mean(numbers: ArrayLike) -> float:
    return float(np.exp(np.log(numbers).mean()))


def shifted_means(seconds: pd.DataFrame) -> pd.Series:
    """Each column's shifted geometric mean, leaving out what is missing."""
    return np.exp(np.log(seconds + SHIFT).mean()) - SHIFT


def shifted_means_by(seconds: pd.Series, keys: list[pd.Series]) -> pd.Series:
    """The same for each group."""
    return np.exp(np.log(seconds + SHIFT).groupby(keys).mean()) - SHIFT


def head_to_head(seconds: pd.DataFrame, reference: str) -> pd.Series:
    """Each column's shifted mean over that of `reference`, on the rows that both have."""
    shared = seconds[seconds[reference].notna()]
    theirs = shared.mask(shared.notna(), shared[reference], axis=0)
    return shifted_means(shared) / shifted_means(theirs)


def spread(numbers: pd.Series, keys: list[pd.Series]) -> pd.DataFrame:
    """For each group: how many `runs`, how many `reached` a number, and its median, low and high.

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
    """Dolan and Moré 2002: each column's share of rows solved within a factor of the row's best.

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
    """When each `run` first had its bounds within `gap`. Those that never did are left out."""
    close = steps.loc[steps["upper"] - steps["lower"] <= gap, ["run", "seconds"]]
    return close.groupby("run")["seconds"].min()
