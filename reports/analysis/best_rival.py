"""Compare the entrant with the best other algorithm on each game, using only measured times."""

from typing import NamedTuple

import pandas as pd

from reports.analysis import verdicts
from reports.analysis.entrant import Entrant
from reports.analysis.intervals import ratio_of_medians, samples
from reports.analysis.medians import summarise
from reports.analysis.outcomes import UNCHECKED
from reports.analysis.paired import HeadToHead, against
from reports.analysis.results import Results
from reports.formatting import count, limit_text, ratio_text, three_digits

MEASURED = "measured"
_TIMED_OUT = "rivals timed out"
_FAILED = "rivals failed"
_MIXED = "rivals timed out or failed"
_LOST = "{} unfinished"
_OPEN = "nobody finished"
_WITHOUT_RATIO = {
    _TIMED_OUT: "{} finished and the rivals timed out",
    _MIXED: "{} finished and the rivals partly timed out, partly failed before their time limit",
    _FAILED: "{} finished and the rivals failed before their time limit",
    _LOST: "a rival finished and {} did not",
    _OPEN: "nobody finished",
}


class Race(NamedTuple):
    """One of the entrant's contenders against each game's best rival.

    `games` has a row for each `case`, in which the rival's columns end in `_rival`. `outcome` has
    `{}` where the entrant's name goes. Only a row whose outcome is `MEASURED` has a `ratio`, the
    `Interval` of the rival's time over the entrant's.
    """

    contender: str
    entrant: Entrant
    games: pd.DataFrame
    comparison: HeadToHead

    def conclusion(self) -> verdicts.Conclusion:
        """Sum up the race."""
        own, name = self.games, self.entrant.method
        measured = own[own["outcome"] == MEASURED]
        sentences = [f"On no game did both {name} and a rival finish."]
        if ratios := [ratio.estimate for ratio in measured["ratio"]]:
            sentences = [
                f"Geometric mean of the measured ratios, on the {len(ratios):,} of "
                f"{count(len(own), 'game')} that both {name} and a rival finished.",
                verdicts.evidence(self.comparison.ratio),
            ]
        if len(ratios) > 1:
            sentences.append(
                f"The games range from {ratio_text(min(ratios))} to {ratio_text(max(ratios))}, "
                f"and a rival is the faster on {sum(ratio < 1 for ratio in ratios) or 'none'}."
            )
        apart = [
            f"{count(len(games), 'game')} where {words.format(name)}"
            + (_limits(games, name) if outcome == _TIMED_OUT else "")
            for outcome, words in _WITHOUT_RATIO.items()
            if len(games := own[own["outcome"] == outcome])
        ]
        if apart:
            sentences.append(f"Counted apart: {'; '.join(apart)}.")
        if (settings := len(self.entrant.settings)) > 1:
            sentences.append(f"It is the best of {settings} settings on these very runs.")
        mark = f" ({UNCHECKED})" * bool((measured["marked"] | measured["marked_rival"]).any())
        question = f"{self.contender} against each game's best rival{mark}"
        lost = int((own["outcome"] == _LOST).sum())  # also where the game is unsupported
        answer = self.comparison._replace(lost=lost).answer()
        return verdicts.Conclusion(question, answer, " ".join(sentences))


def races(results: Results, entrant: Entrant | None) -> list[Race]:
    """Return a race for each contender of the entrant that has a rival.

    Its rivals are the other algorithms with as many workers and, if sweeps are compared, in the
    same sweep. Its own other settings are rivals only if it has no others. The best rival has the
    least median time or, if none has one, the least gap left. The latest sweep comes first, and
    within a sweep the fewest workers.
    """
    if not entrant:
        return []
    runs, found = results.ranked, []
    cells, times = _cells(results), samples(runs, ["case", "contender"])
    key, ours = ["case", "workers", "order"], cells["method"] == entrant.method
    rivals = cells[~ours & (cells["ending"] != "unsupported")]
    if (outside := ~rivals["method"].isin(entrant.settings)).any():
        rivals = rivals[outside]
    rivals = rivals.assign(broke=rivals["ending"] != "time_limit")
    together = rivals.groupby(key)
    rivals = rivals.assign(
        entered=together["contender"].transform("size"),
        some_failed=together["failed"].transform("sum") > 0,
        none_timed_out=together["timed_out"].transform("sum") == 0,
    )
    best = rivals.sort_values(["median", "broke", "left"], kind="stable").drop_duplicates(key)
    games = cells[ours].merge(best, on=key, suffixes=("", "_rival"))
    we, they = games["median"].notna(), games["median_rival"].notna()
    outcome = pd.Series(_TIMED_OUT, games.index).mask(games["some_failed"], _MIXED)
    outcome = outcome.mask(games["none_timed_out"], _FAILED).mask(they, MEASURED)
    games["outcome"] = outcome.mask(~we, _OPEN).mask(~we & they, _LOST)
    games["ratio"] = pd.Series(
        [
            ratio_of_medians(
                [(times[row.case, row.contender_rival], times[row.case, row.contender])]
            )
            if row.outcome == MEASURED
            else None
            for row in games.itertuples()
        ],
        games.index,
        object,
    )
    games = games.sort_values(["order", "workers"], ascending=[False, True], kind="stable")
    for name, own in games.groupby("contender", sort=False):
        theirs = runs[
            runs["contender"] == runs["case"].map(own.set_index("case")["contender_rival"])
        ]
        found.append(
            Race(str(name), entrant, own, against(runs[runs["contender"] == name], theirs))
        )
    return found


def _cells(results: Results) -> pd.DataFrame:
    """Summarise each contender's seeds on each case."""
    runs, key = results.ranked, ["case", "contender"]
    runs = runs.assign(
        left=runs["upper"] - runs["lower"],
        marked=runs["solved"] & runs.index.isin(results.marks.runs.index),
        timed_out=runs["ending"] == "time_limit",
    )
    cells = runs.groupby(key, sort=False).agg(
        method=("method", "first"),
        workers=("workers", "first"),
        order=("order", "first"),
        left=("left", "median"),
        marked=("marked", "any"),
        timed_out=("timed_out", "sum"),
    )
    return cells.join(summarise(runs, key)).reset_index()


def _limits(games: pd.DataFrame, name: str) -> str:
    if (limits := games["limit_rival"].dropna()).empty:
        return ""
    span = " to ".join(dict.fromkeys(map(limit_text, (limits.min(), limits.max()))))
    return f" (at {span} s; {name} took at most {three_digits(games['median'].max())} s)"
