"""The leaderboard and other summary tables. A function returns None for an empty table."""

import pandas as pd

from reports import published
from reports.analysis.intervals import mean, samples
from reports.analysis.results import Results
from reports.analysis.statistics import SHIFT, spread
from reports.analysis.unchecked import UncheckedRuns
from reports.formatting import count, ratio_text, short, three_digits
from reports.render.tables.data import Cell, Tone, interval_cell, with_intervals
from reports.render.tables.grids import value_cell
from reports.render.tables.table import Table

_TONES: dict[str, Tone] = {"agrees": "good", "differs": "bad", "open": "muted"}


def leaderboard(board: pd.DataFrame, marks: UncheckedRuns) -> Table | None:
    """Tabulate each contender's solved runs and shifted geometric mean time, best first."""
    rows, unchecked = [], marks.solved("contender")
    for place, row in enumerate(board.itertuples()):
        tone: Tone = "best" if place == 0 and row.solved else "plain"
        rows.append(
            [
                Cell(row.Index, tone=tone),
                Cell(
                    f"{row.solved:,}", row.solved, f"{row.failed:,} failed" * bool(row.failed)
                ).marked((row.Index,) in unchecked),
                Cell(f"{row.runs:,}", row.runs),
                interval_cell(row.mean, three_digits, tone),
                interval_cell(row.relative, ratio_text),
            ]
        )
    caption = (
        f"Shifted geometric mean of the seconds to reach the gap (shift {SHIFT:g} s), with "
        "unsolved runs charged at the time limit."
    )
    if board["cases"].nunique() > 1:
        caption += " Each mean covers that algorithm's own problems, and each ratio shared ones."
    if board["failed"].any():
        caption += (
            " A run that failed, as by a crash, is charged too: that is a penalty, not a time."
        )
    caption = marks.caption(with_intervals(caption, (row[3] for row in rows)), bool(unchecked))
    headings = ["Algorithm", "Solved", "Runs", "Mean (s)", "Ratio"]
    return (
        Table("leaderboard", "Leaderboard", caption, headings, rows, (0,), (3, 4)) if rows else None
    )


def small_supports(results: Results) -> Table | None:
    """Tabulate the team's value under each cap on the size of its support."""
    if (best := results.capped).empty:
        return None
    cells = {key: value_cell(lower, upper) for key, lower, upper in best.itertuples()}
    caps = sorted(best.index.unique("plans"))
    rows = [
        [
            Cell(problem),
            *(cells.get((problem, cap), Cell()) for cap in caps),
            value_cell(*results.values.loc[problem, ["lower", "upper"]]),
        ]
        for problem in best.index.unique("problem")
    ]
    caption = "The team's value when it mixes at most so many plans, or bounds on it."
    headings = ["Game", *(count(int(cap), "plan") for cap in caps), "Any number"]
    return Table("small-supports", "Small supports", caption, headings, rows)


def counter_strategies(scores: pd.DataFrame) -> Table | None:
    """Tabulate what each counter-strategy earns, beside equilibrium and best response."""
    rows = []
    for (subject, confidence, hands), own in scores.groupby(["subject", "confidence", "hands"]):
        low, high = own["counter_value"].agg(["min", "max"])
        earned = interval_cell(
            mean([*samples(own, "hands", "counter_value").values()]), "{:.3f}".format
        )
        marks = own[["equilibrium_value", "best_response_value"]].mean()
        note = f"{low:.3f} to {high:.3f}" if low < high else ""
        rows.append(
            [
                Cell(f"{subject}, confidence {confidence:g}, {count(int(hands), 'hand')}"),
                earned.noted(note)._replace(low=low, high=high),
                *(Cell(f"{mark:.3f}", mark) for mark in marks),
            ]
        )
    caption = (
        "What each strategy earns against the target: the mean over seeds, with its 95% bootstrap "
        "interval in brackets if there are three or more, and the range."
    )
    headings = ["Observed", "Counter-strategy", "Equilibrium", "Best response"]
    return (
        Table("counter-strategies", "Counter-strategies", caption, headings, rows) if rows else None
    )


def published_values(values: pd.DataFrame) -> Table | None:
    """Tabulate our bounds beside the values that the papers print."""
    rows = [
        [
            Cell(row.problem),
            value_cell(row.lower, row.upper),
            Cell(row.printed, float(row.printed)),
            Cell(row.agreement, note=row.note, tone=_TONES[row.agreement]),
            Cell(f"{row.paper}, Table {row.table}"),
        ]
        for row in values.itertuples()
    ]
    caption = (
        "Our bounds beside the papers' rounded figures. Open means that the bounds allow the "
        "figure, but are too far apart to confirm it."
    )
    headings = ["Game", "Value here", "Published", "Agreement", "Source"]
    table = Table("published-values", "Published values", caption, headings, rows, (0, 3, 4))
    return table if rows else None


def published_times(results: Results) -> Table | None:
    """Tabulate our fastest times beside the papers', which are from other machines."""
    runs = results.ranked
    runs = runs[runs["gap"] == runs.groupby("problem")["gap"].transform("min")]
    ours = spread(runs["time"].where(runs["solved"]), [runs["problem"], runs["contender"]])
    ours = ours.dropna(subset="median").sort_values("median").reset_index()
    gaps = runs.groupby("problem")["gap"].first()
    unchecked = results.marks.solved("problem", "contender")
    fastest = {
        row.problem: Cell(
            three_digits(row.median), row.median, f"{row.contender}, gap {short(gaps[row.problem])}"
        ).marked((row.problem, row.contender) in unchecked)
        for row in ours.drop_duplicates("problem").itertuples()
    }
    machines = published.papers()["machine"]
    rows = [
        [
            Cell(row.problem),
            fastest.get(row.problem, Cell("unsolved", tone="muted")),
            Cell(f"{row.seconds:,g}", row.seconds, row.algorithm),
            Cell(row.paper, note=machines[row.paper]),
        ]
        for row in published.times(results).itertuples()
    ]
    caption = (
        "The fastest time in the five papers that are reproduced here; other work may be faster. "
        "These are other machines' figures, with commercial solvers and their own stopping rules: "
        "context, and not a measured ratio."
    )
    caption = results.marks.caption(caption, any(row[1].unchecked for row in rows))
    headings = ["Game", "Here (s)", "Other machine (s)", "Source"]
    table = Table("published-times", "Published times", caption, headings, rows, (0, 3))
    return table if rows else None
