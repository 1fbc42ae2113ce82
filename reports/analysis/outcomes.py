"""Decide which runs count as solved, and how far their bounds were checked."""

import numpy as np
import pandas as pd

from reports.analysis import names

UNCHECKED = "unchecked"  # the mark on a ranked run with a bound that no recheck confirmed

_TOLERANCE = 1e-7  # of the LP and MIP solvers, relative to a value above 1
_NO_VIOLATION = 1e-9


def with_outcomes(runs: pd.DataFrame) -> pd.DataFrame:
    """Return a store's rows with five more columns.

    Returns:
        The rows, with these columns.
        `plans` is the cap on the team's support, or infinity.
        `feasible` says that the run keeps its constraints, so its bounds apply to its problem.
        `ending` is its status, except: `error` if a recheck failed, `contradicted` if another run's
        confirmed bound rules out its own, and `time_limit` if its gap closed too late.
        `solved` says that `ending` is `optimal`.
        `unchecked` says that it has both bounds, and not both were confirmed.
    """
    caps = {
        spec: names.option(spec, "plans") if spec.startswith("support:") else None
        for spec in runs["algorithm"].unique()
    }
    runs = runs.assign(
        plans=runs["algorithm"].map(caps).astype(float).fillna(np.inf),
        feasible=(runs["status"] != "infeasible") & ~(runs["violation"] > _NO_VIOLATION),
    )
    # A store from before these two columns says only whether `lower` passed.
    lower = (runs["lower_check"] == "confirmed") | (runs["recheck"] == "passed")
    upper = runs["upper_check"] == "confirmed"
    late = (runs["status"] == "optimal") & (runs["seconds"] > runs["time_limit"])
    ending = runs["status"].mask(late, "time_limit")
    ending = ending.mask(_contradicted(runs, lower, upper), "contradicted")
    ending = ending.mask((runs["recheck"] == "failed") | (runs["status"] == "error"), "error")
    unchecked = runs["lower"].notna() & runs["upper"].notna() & ~(lower & upper)
    return runs.assign(ending=ending, solved=ending == "optimal", unchecked=unchecked)


def bounds_cross(lower: pd.Series, upper: pd.Series) -> pd.Series:
    """Say where `lower` is above `upper` by more than the solvers' tolerance."""
    return lower - upper > _TOLERANCE * lower.abs().clip(lower=1)


def _contradicted(runs: pd.DataFrame, sure_lower: pd.Series, sure_upper: pd.Series) -> pd.Series:
    """Find the runs with a bound that a confirmed bound on the same problem rules out.

    An upper bound under a cap on the support holds only for strategies within that cap.
    """
    found = pd.Series(False, runs.index)
    problem, feasible, plans = runs["problem_id"], runs["feasible"], runs["plans"]
    for cap in plans.unique():
        floor = runs["lower"].where(sure_lower & feasible & (plans <= cap))
        ceiling = runs["upper"].where(sure_upper & feasible & (plans >= cap))
        too_low = bounds_cross(floor.groupby(problem).transform("max"), runs["upper"])
        too_high = bounds_cross(runs["lower"], ceiling.groupby(problem).transform("min"))
        found |= (too_low | too_high) & feasible & (plans == cap)
    return found
