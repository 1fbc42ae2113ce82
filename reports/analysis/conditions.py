"""Describe the conditions under which runs were made, where those make their times unequal."""

import pandas as pd

from reports.analysis.names import version
from reports.analysis.results import Results
from reports.formatting import count, listed

# An undisturbed run's wall time is within a few percent of its CPU time.
_STARVED_RATIO, _STARVED_SECONDS = 1.25, 0.05


def starved(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs whose wall time shows that they spent much of it without even one CPU.

    Runs that are each too short to tell count if their contender's total shows it.
    """
    # A restarted run's wall time includes its earlier attempts, and its CPU time does not.
    runs = runs[(runs["cpu_seconds"] > 0) & ~(runs["restarts"] > 0)]
    waited = runs["seconds"] - runs["cpu_seconds"]
    suspect = runs["seconds"] > _STARVED_RATIO * runs["cpu_seconds"]
    totals = runs.groupby("contender")[["seconds", "cpu_seconds"]].transform("sum")
    together = totals["seconds"] > (_STARVED_RATIO * totals["cpu_seconds"]).clip(
        lower=totals["cpu_seconds"] + _STARVED_SECONDS
    )
    return runs[suspect & ((waited > _STARVED_SECONDS) | together)]


def starvation(results: Results, runs: pd.DataFrame) -> list[str]:
    """Describe the `starved` runs of each contender, and say what to do about them."""
    lines, totals = [], results.ranked["contender"].value_counts()
    for name, own in runs.groupby("contender"):
        ratios = own["seconds"] / own["cpu_seconds"]
        worst = own.loc[ratios.idxmax()]
        lines.append(
            f"{name}: {len(own):,} of {count(totals[name], 'run')}, with a wall time of up to "
            f"{ratios.max():.1f} times the CPU time ({worst['case']}, seed {worst['seed']})"
        )
    if late := int((runs["ending"] == "time_limit").sum()):
        advice = f"{late:,} of them timed out, and time limits are always in wall time"
    elif results.clock == "wall":
        advice = "compare CPU times with --clock cpu, or run again on an idle machine"
    else:
        advice = "the CPU times here suffer less, but a shared core or cache raises them too"
    return [f"The machine was busy, or the algorithm waited: {advice}", *lines] if lines else []


def pooling(results: Results) -> list[str]:
    """Describe each directory of a report that pools several."""
    if results.compared or len(results.sweeps) < 2:
        return []
    lines = ["Their runs count as one sweep; to set them against each other, add --compare"]
    for sweep, own in results.runs.groupby("sweep"):
        seeds = listed(map(str, sorted(own["seed"].unique())), 8, ", ")
        machines = own[["cpu_model", "host"]].drop_duplicates().itertuples(index=False)
        where = listed((" on ".join(filter(pd.notna, each)) for each in machines), 3, ", ")
        parts = f"{sweep}: {count(len(own), 'run')}", f"seeds {seeds}", where
        lines.append(", ".join(filter(None, parts)))
    return lines


def pools_machines(results: Results) -> bool:
    """Say whether the seeds of some cell come from several directories and CPU models."""
    cells = results.ranked.groupby(["case", "contender"])[["sweep", "cpu_model"]].nunique()
    return bool((cells > 1).all(axis=1).any())


def edits(runs: pd.DataFrame) -> list[str]:
    """Describe each algorithm that ran in several versions, with each one's date and directory."""
    lines = []
    versions = runs.sort_values("dated").drop_duplicates(["algorithm_id", "sweep"])
    for name, own in versions.groupby("called"):
        if own["algorithm_id"].nunique() > 1:
            each = (f"{version(v.algorithm_id, v.dated)} in {v.sweep}" for v in own.itertuples())
            lines.append(f"{name}: {listed(each)}")
    return lines
