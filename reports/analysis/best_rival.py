"""Compare `auto` with the best other algorithm on each game, using only measured times."""

import pandas as pd

from reports.analysis.outcomes import UNCHECKED
from reports.analysis.ranking import Conclusion
from reports.analysis.results import Results
from reports.analysis.statistics import geometric_mean, spread
from reports.formatting import count, ratio_text, short, three_digits

CANDIDATE = "auto"

MEASURED = "measured"
_TIMED_OUT = "rivals timed out"
_FAILED = "rivals failed"
_LOST = f"{CANDIDATE} unfinished"
_OPEN = "nobody finished"
_WITHOUT_RATIO = {
    _TIMED_OUT: f"{CANDIDATE} finished and the rivals timed out",
    _FAILED: f"{CANDIDATE} finished and the rivals failed before their time limit",
    _LOST: f"a rival finished and {CANDIDATE} did not",
    _OPEN: "nobody finished",
}


def comparisons(results: Results) -> pd.DataFrame:
    """Return a row for each `case` and `contender` of `auto` that has a rival.

    Its rivals are the other algorithms with as many workers and, if sweeps are compared, in the
    same sweep. The best has the least median time or, if none has one, the least gap left. Its
    columns end in `_rival`. Only a row whose `outcome` is `MEASURED` has a `ratio`, which is the
    rival's time over that of `auto`.
    """
    cells = _cells(results)
    key, ours = ["case", "workers", "order"], cells["algorithm"] == CANDIDATE
    rivals = cells[~ours & (cells["ending"] != "unsupported")]
    timed_out = rivals["ending"] == "time_limit"
    rivals = rivals.assign(
        entered=rivals.groupby(key)["contender"].transform("size"), failed=~timed_out
    )
    best = rivals.sort_values(["median", "failed", "left"], kind="stable").drop_duplicates(key)
    found = cells[ours].merge(best, on=key, suffixes=("", "_rival"))
    we, they = found["median"].notna(), found["median_rival"].notna()
    outcome = pd.Series(_TIMED_OUT, found.index).mask(found["failed"], _FAILED).mask(they, MEASURED)
    found["outcome"] = outcome.mask(~we, _OPEN).mask(~we & they, _LOST)
    found["ratio"] = found["median_rival"] / found["median"]
    return found.sort_values(["order", "workers"], ascending=[False, True], kind="stable")


def conclusions(found: pd.DataFrame) -> list[Conclusion]:
    """Summarise `comparisons` for each contender of `auto`.

    The latest sweep comes first, and within a sweep the fewest workers.
    """
    return [_conclusion(str(name), own) for name, own in found.groupby("contender", sort=False)]


def _cells(results: Results) -> pd.DataFrame:
    """Summarise each contender's seeds on each case. `ending` is how most unsolved ones ended."""
    runs = results.ranked
    runs = runs.assign(
        order=runs["sweep"].map(results.sweeps.index) if results.compared else 0,
        left=runs["upper"] - runs["lower"],
        marked=runs["solved"] & runs.index.isin(results.marks.runs.index),
    )
    key = ["case", "contender"]
    cells = runs.groupby(key, sort=False).agg(
        algorithm=("algorithm", "first"),
        workers=("workers", "first"),
        order=("order", "first"),
        limit=("time_limit", "max"),
        left=("left", "median"),
        marked=("marked", "any"),
    )
    seconds = spread(runs["seconds"].where(runs["solved"]), [runs[name] for name in key])
    endings = runs[~runs["solved"]].groupby([*key, "ending"]).size().sort_values(kind="stable")
    usual = endings.reset_index("ending")["ending"].groupby(key).last()
    cells = cells.assign(median=seconds["median"], ending=usual.reindex(cells.index))
    return cells.assign(ending=cells["ending"].mask(cells["median"].notna())).reset_index()


def _conclusion(name: str, own: pd.DataFrame) -> Conclusion:
    measured = own[own["outcome"] == MEASURED]
    answer, sentences = "No ratio", [f"On no game did both {CANDIDATE} and a rival finish."]
    if len(ratios := measured["ratio"]):
        mean = geometric_mean(ratios)
        answer = f"{ratio_text(mean)} faster" if mean >= 1 else f"{ratio_text(1 / mean)} slower"
        sentences = [
            f"Geometric mean of the measured ratios, on the {len(ratios):,} of "
            f"{count(len(own), 'game')} that both {CANDIDATE} and a rival finished."
        ]
    if len(ratios) > 1:
        sentences.append(
            f"They range from {ratio_text(ratios.min())} to {ratio_text(ratios.max())}, "
            f"and a rival is the faster on {(ratios < 1).sum() or 'none'}."
        )
    apart = [
        f"{count(len(games), 'game')} where {words}"
        + (_limits(games) if outcome == _TIMED_OUT else "")
        for outcome, words in _WITHOUT_RATIO.items()
        if len(games := own[own["outcome"] == outcome])
    ]
    if apart:
        sentences.append(f"Counted apart: {'; '.join(apart)}.")
    mark = f" ({UNCHECKED})" * bool((measured["marked"] | measured["marked_rival"]).any())
    return Conclusion(f"{name} against each game's best rival{mark}", answer, " ".join(sentences))


def _limits(games: pd.DataFrame) -> str:
    limits = games["limit_rival"].dropna()
    span = " to ".join(map(short, sorted({limits.min(), limits.max()})))
    longest = f"{CANDIDATE} took at most {three_digits(games['median'].max())} s"
    return f" (at {span} s; {longest})" if len(limits) else ""
