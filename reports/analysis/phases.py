"""The share of each run that went to the master, to pricing and to seeding."""

import pandas as pd

from reports.analysis.intervals import Interval, mean, samples

PHASES = ("master", "pricing", "seeding", "other")


def shares(runs: pd.DataFrame) -> dict[str, dict[str, Interval]]:
    """Return each contender's mean percentage in each phase, if it marks any.

    Phases are timed by the wall clock. Seeds are averaged first, so every case weighs the same.
    """
    marked = PHASES[:-1]
    spent = runs[[f"{phase}_seconds" for phase in marked]].set_axis(marked, axis=1).fillna(0.0)
    spent = spent[spent.sum(axis=1) > 0]
    spent["other"] = (runs["seconds"].reindex(spent.index) - spent.sum(axis=1)).clip(lower=0)
    parts = spent.div(spent.sum(axis=1) / 100, axis=0).join(runs[["contender", "case", "seed"]])
    return {
        str(name): {phase: _percentage(own, phase) for phase in PHASES}
        for name, own in parts.groupby("contender")
    }


def _percentage(parts: pd.DataFrame, phase: str) -> Interval:
    found = mean(list(samples(parts, "case", phase).values()))
    return found._replace(low=max(found.low, 0.0), high=min(found.high, 100.0))
