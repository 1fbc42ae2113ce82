"""Rank the contenders by their times, and say which won and by how much."""

import pandas as pd

from reports.analysis import verdicts
from reports.analysis.intervals import Interval, Sample, of_shifted_means, samples
from reports.analysis.outcomes import UNCHECKED
from reports.analysis.statistics import head_to_head, shifted_means, shifted_means_by
from reports.analysis.unchecked import UncheckedRuns
from reports.analysis.verdicts import Conclusion
from reports.formatting import count, three_digits


def charged_times(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the charged seconds, with a row for each case and a column for each contender.

    Seeds are averaged first, so that every case weighs the same.
    """
    return shifted_means_by(runs["charged"], [runs["case"], runs["contender"]]).unstack()


def leaderboard(runs: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each contender, best first.

    Means over different cases cannot be compared. So `ratio` sets each contender against the one
    that ran the most cases, on those that both ran, and is scaled so that the best has 1.
    `mean` and `relative` are the intervals of `seconds` and `ratio`. `failed` counts the runs that
    ended unsolved before their time limit, and one that has only those has no ratio.
    """
    failed = ~runs["solved"] & (runs["ending"] != "time_limit")
    board = (
        runs.assign(failed=failed)
        .groupby("contender")
        .agg(
            method=("method", "first"),
            runs=("solved", "size"),
            solved=("solved", "sum"),
            failed=("failed", "sum"),
            cases=("case", "nunique"),
        )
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
    best = board["ratio"].dropna().index[0]
    board["ratio"] = (board["ratio"] / board["ratio"][best]).mask(board["failed"] == board["runs"])
    times = {str(name): samples(own, "case") for name, own in runs.groupby("contender")}
    means = [of_shifted_means([[each] for each in times[name].values()]) for name in board.index]
    relative = [
        Interval(ratio)
        if name == best or pd.isna(ratio)
        else _relative(times[name], times[best], times[reference])
        for name, ratio in board["ratio"].items()
    ]
    board["mean"], board["relative"] = (
        pd.Series(x, board.index, object) for x in (means, relative)
    )
    return board.drop(columns="idle")


def _relative(
    own: dict[str, Sample], best: dict[str, Sample], reference: dict[str, Sample]
) -> Interval:
    """Return the interval of `own` against `reference`, over `best` against `reference`."""
    games = [
        [
            each
            for side in (own, best)
            for each in ((side[case], sample) if case in side else [None] * 2)
        ]
        for case, sample in reference.items()
        if case in own or case in best
    ]
    return of_shifted_means(games, (1, -1, -1, 1))


def conclusions(runs: pd.DataFrame, board: pd.DataFrame, marks: UncheckedRuns) -> list[Conclusion]:
    """Name the winner of the leaderboard `board`, and its margin over the next algorithm."""
    if board.empty:
        return [Conclusion("Winner", "No race", "These runs measure values, and not speed.")]
    name, best = str(board.index[0]), board.iloc[0]
    if not best["solved"]:
        return [Conclusion("Winner", "None", "No run reached its gap.")]
    mean = best["mean"]
    ends = f" ({three_digits(mean.low)} to {three_digits(mean.high)})" if mean.known else ""
    record = (
        f"It solved {best['solved']:,} of {count(best['runs'], 'run')}, "
        f"in a shifted geometric mean of {three_digits(best['seconds'])} s{ends}."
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
    margin, reason = _margin(
        runs, name, rival, f"{rival} ({UNCHECKED})" if rival in marked else rival
    )
    clear = verdicts.verdict(margin) == "faster" or not board["solved"][rival]
    return [
        Conclusion(f"{'Winner' if clear else 'Ahead'}{mark}", name, record),
        Conclusion("Margin", verdicts.answer(margin), reason),
    ]


def _margin(runs: pd.DataFrame, name: str, rival: str, called: str) -> tuple[Interval, str]:
    """Return the rival's mean over the winner's, and the sentences that explain it.

    A failure before the time limit says nothing of speed, so the cases with one are left out.
    """
    both = runs[runs["contender"].isin([name, rival])]
    both = both[both.groupby("case")["contender"].transform("nunique") == 2]
    broken = both.loc[~both["solved"] & (both["ending"] != "time_limit"), "case"].unique()
    timed = both[~both["case"].isin(broken)]
    times, cases = samples(timed, ["case", "contender"]), timed["case"].unique()
    reason = f"Against the next algorithm, {called}"
    apart = f"Left out: {count(len(broken), 'problem')} where one failed before its time limit."
    if not len(cases):
        return Interval(), f"{reason}. {apart}"
    margin = of_shifted_means([(times[case, rival], times[case, name]) for case in cases], (1, -1))
    reason += f", on {count(len(cases), 'problem')} that both ran"
    reason += "." if timed["solved"].all() else ", with time-outs charged at the limit."
    return margin, f"{reason} {verdicts.evidence(margin)}" + f" {apart}" * bool(len(broken))
