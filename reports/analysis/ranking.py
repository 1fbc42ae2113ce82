"""Rank the contenders by their times, and say which won and by how much."""

from typing import NamedTuple

import pandas as pd

from reports.analysis.outcomes import UNCHECKED
from reports.analysis.statistics import head_to_head, shifted_means, shifted_means_by
from reports.analysis.unchecked import UncheckedRuns
from reports.formatting import count, ratio_text, three_digits

_TOO_CLOSE = 1.1  # a margin that a machine's noise can explain


class Conclusion(NamedTuple):
    """One conclusion at the top of a report: a question, a short answer and the evidence."""

    question: str
    answer: str
    reason: str

    def __str__(self) -> str:
        return f"{self.question}: {self.answer}. {self.reason}"


def charged_times(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the charged seconds, with a row for each case and a column for each contender.

    Seeds are averaged first, so that every case weighs the same.
    """
    return shifted_means_by(runs["charged"], [runs["case"], runs["contender"]]).unstack()


def leaderboard(runs: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each contender, best first.

    Means over different cases cannot be compared. So `ratio` sets each contender against the one
    that ran the most cases, on those that both ran, and is scaled so that the best has 1.
    """
    board = runs.groupby("contender").agg(
        method=("method", "first"),
        runs=("solved", "size"),
        solved=("solved", "sum"),
        cases=("case", "nunique"),
    )
    if board.empty:
        return board.assign(seconds=0.0, ratio=0.0)
    seconds = charged_times(runs)
    board["seconds"] = shifted_means(seconds)
    reference = board.sort_values(["cases", "seconds"], ascending=[False, True]).index[0]
    board["ratio"] = head_to_head(seconds, reference)
    board = board.assign(idle=board["solved"] == 0).sort_values(
        ["idle", "ratio", "solved"], ascending=[True, True, False], kind="stable"
    )
    best = board["ratio"].dropna().iloc[0]
    return board.assign(ratio=board["ratio"] / best).drop(columns="idle")


def conclusions(runs: pd.DataFrame, board: pd.DataFrame, marks: UncheckedRuns) -> list[Conclusion]:
    """Name the winner of the leaderboard `board`, and its margin over the next algorithm."""
    if board.empty:
        return [Conclusion("Winner", "No race", "These runs measure values, and not speed.")]
    name, best = str(board.index[0]), board.iloc[0]
    if not best["solved"]:
        return [Conclusion("Winner", "None", "No run reached its gap.")]
    record = (
        f"It solved {best['solved']:,} of {count(best['runs'], 'run')}, "
        f"in a shifted geometric mean of {three_digits(best['seconds'])} s."
    )
    marked = {contender for (contender,) in marks.solved("contender")}
    mark = f" ({UNCHECKED})" if name in marked else ""
    record = marks.caption(record, name in marked)
    seconds = charged_times(runs)
    ratios = head_to_head(seconds, name)[board.index[board["method"] != best["method"]]].dropna()
    if ratios.empty:
        return [
            Conclusion(f"Unopposed{mark}", name, f"{record} No other algorithm ran its problems.")
        ]
    rival = str(ratios.idxmin())
    shared = seconds.index[seconds[[name, rival]].notna().all(axis=1)]
    unsolved = set(runs.loc[runs["case"].isin(shared) & ~runs["solved"], "contender"])
    where = f"on the {count(len(shared), 'problem')} that both ran"
    called = f"{rival} ({UNCHECKED})" if rival in marked else rival
    if ratios[rival] < _TOO_CLOSE:
        reason = f"{called} takes {ratio_text(ratios[rival])} the time {where}."
        return [
            Conclusion(f"Ahead{mark}", name, record),
            Conclusion("Margin", "Too close to call", reason),
        ]
    charged = ", with unsolved runs charged at the limit" if unsolved & {name, rival} else ""
    reason = f"Against the next algorithm, {called}, {where}{charged}."
    margin = Conclusion("Margin", f"{ratio_text(ratios[rival])} faster", reason)
    return [Conclusion(f"Winner{mark}", name, record), margin]
