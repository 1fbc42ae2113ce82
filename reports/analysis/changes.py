"""Compare later sweeps with the first, to show the effect of a change."""

import pandas as pd

from reports.analysis.ranking import Conclusion
from reports.analysis.results import Results
from reports.analysis.statistics import geometric_mean, spread
from reports.formatting import count, ratio_text


def changes(results: Results) -> pd.DataFrame:
    """Return a row for each case and setting that a later sweep shares with an earlier one.

    `before` and `after` are median seconds. Where most runs were not solved they are the time
    limit, and `solved_before` or `solved_after` is false.
    """
    runs, key = results.ranked, ["case", "setting"]
    keys = [runs[name] for name in (*key, "sweep", "contender")]
    median = spread(runs["seconds"].where(runs["solved"]), keys)["median"]
    limit = runs["charged"].groupby(keys).max()
    cells = pd.DataFrame({"seconds": median.fillna(limit), "solved": median.notna()}).reset_index()
    cells["order"] = cells["sweep"].map(results.sweeps.index)
    first = cells["order"] == cells.groupby(key)["order"].transform("min")
    before = {"sweep": "baseline", "seconds": "before", "solved": "solved_before"}
    after = {"seconds": "after", "solved": "solved_after"}
    cells = cells.drop(columns="order")
    earlier = cells[first].drop(columns="contender").rename(columns=before)
    pairs = cells[~first].rename(columns=after).merge(earlier, on=key)
    pairs["ratio"] = pairs["after"] / pairs["before"]
    return pairs if results.compared else pairs.iloc[:0]


def both_solved(pairs: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of `changes` that both sweeps solved."""
    return pairs[pairs["solved_before"] & pairs["solved_after"]]


def conclusions(pairs: pd.DataFrame) -> list[Conclusion]:
    """Say for each pair of sweeps how much faster the later is, and what it gained or lost."""
    found = []
    for (baseline, sweep), own in pairs.groupby(["baseline", "sweep"], sort=False):
        gained = (own["solved_after"] & ~own["solved_before"]).sum()
        lost = (own["solved_before"] & ~own["solved_after"]).sum()
        answer, reason = "No ratio", "Nothing was solved in both."
        if len(ratios := both_solved(own)["ratio"]):
            mean = geometric_mean(ratios)
            answer = f"{ratio_text(1 / mean)} faster" if mean < 1 else f"{ratio_text(mean)} slower"
            answer = "No change" if answer.startswith("1.00×") else answer
            reason = f"Geometric mean over {count(len(ratios), 'result')} solved in both."
        reason += f" Newly solved: {gained:,}. No longer solved: {lost:,}."
        found.append(Conclusion(f"{sweep} against {baseline}", answer, reason))
    return found
