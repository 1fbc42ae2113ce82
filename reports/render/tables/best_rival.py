"""The tables of the entrant: against each game's best rival, and tested against every rival."""

import math
from collections.abc import Sequence
from typing import Any

from reports.analysis import best_rival, verdicts
from reports.analysis.paired import RivalTest
from reports.analysis.unchecked import UncheckedRuns
from reports.formatting import count, ratio_text, three_digits
from reports.render.tables.data import Cell, Tone, interval_cell, with_intervals
from reports.render.tables.grids import unsolved_label
from reports.render.tables.table import Table

_RACE_CAPTION = (
    "The best rival has the least median time or, if none finished, the least gap left. Rivals "
    "counts those that could run the game. A time limit never stands in for a time."
)
_TONES: dict[str, Tone] = {"faster": "good", "slower": "bad"}


def best_rival_table(races: Sequence[best_rival.Race], marks: UncheckedRuns) -> Table | None:
    """Return the table of `races`, or None if there are none."""
    if not races:
        return None
    rows, name = [], races[0].entrant.method
    for race in races:
        suffix = f" [{race.contender}]" * (len(races) > 1)
        rows += [[Cell(row.case + suffix), *_cells(row, name)] for row in race.games.itertuples()]
        if games := race.comparison.ratio.games:
            ratio = interval_cell(race.comparison.ratio, ratio_text, "best").noted(
                count(games, "game")
            )
            rows.append([Cell(f"Geometric mean{suffix}"), *[Cell()] * 2, ratio, *[Cell()] * 3])
    headlines = (str(race.conclusion()) for race in races)
    marked = any(cell.unchecked for row in rows for cell in row)
    caption = with_intervals(" ".join([*headlines, _RACE_CAPTION]), (row[3] for row in rows))
    headings = ["Game", f"{name} (s)", "Rival (s)", "Ratio", "Rivals", "Outcome", "Best rival"]
    caption = marks.caption(caption, marked)
    return Table("race", "Against the best rival", caption, headings, rows, (0, 5, 6), (3,))


def tests_table(tests: Sequence[RivalTest], marks: UncheckedRuns) -> Table | None:
    """Return the table of the entrant's paired tests, or None if there are none."""
    if not tests:
        return None
    ours, rows = dict.fromkeys(test.contender for test in tests), []
    unchecked = {contender for (contender,) in marks.solved("contender")}
    for contender, rival, comparison, uncorrected in tests:
        signs = "" if math.isnan(comparison.p_solved) else verdicts.p_text(comparison.p_solved)
        marked = bool(comparison.ratio.games and unchecked & {contender, rival})
        tone = (
            "bad"
            if comparison.lost > comparison.won
            else _TONES.get(comparison.verdict().split(";")[0], "muted")
        )
        rows.append(
            [
                Cell(rival),
                interval_cell(comparison.ratio, ratio_text).marked(marked),
                _p(uncorrected),
                _p(comparison.ratio.p),
                Cell(
                    f"{comparison.ratio.games:,}",
                    comparison.ratio.games,
                    f"of {comparison.games:,}",
                ),
                Cell(
                    f"{comparison.won:,}",
                    comparison.won,
                    signs * (comparison.won >= comparison.lost),
                ),
                Cell(
                    f"{comparison.lost:,}",
                    comparison.lost,
                    signs * (comparison.won < comparison.lost),
                ),
                Cell(comparison.verdict(), tone=tone),
            ]
        )
    name = next(iter(ours)) if len(ours) == 1 else "the entrant, with the same workers and sweep,"
    caption = (
        f"The speed-up of {name} is the geometric mean of the rival's median time over its own, on "
        "the games that both solved. The paired test is two-sided, and Holm's method corrects it "
        "for the number of tests. Games that only one solved are counted apart, and get a sign "
        "test if there are enough."
    )
    caption = with_intervals(caption, (row[1] for row in rows))
    caption = marks.caption(caption, any(row[1].unchecked for row in rows))
    headings = ["Rival", "Speed-up", "p", "p (Holm)", "Both solved", "Only entrant", "Only rival"]
    return Table("tests", "Against each rival", caption, [*headings, "Verdict"], rows, (0, 7), (1,))


def _p(p: float) -> Cell:
    return Cell() if math.isnan(p) else Cell(verdicts.p_text(p).removeprefix("p ").lstrip("= "), p)


def _cells(row: Any, name: str) -> list[Cell]:
    measured = row.outcome == best_rival.MEASURED
    return [
        _time(row.median, row.ending, row.limit, row.left).marked(row.marked),
        _time(row.median_rival, row.ending_rival, row.limit_rival, row.left_rival).marked(
            row.marked_rival
        ),
        interval_cell(row.ratio, ratio_text) if measured else Cell(),
        Cell(f"{row.entered:,}", row.entered),
        Cell(row.outcome.format(name), tone="plain" if measured else "muted"),
        Cell(row.contender_rival),
    ]


def _time(seconds: float, ending: str, limit: float, gap: float) -> Cell:
    if not math.isnan(seconds):
        return Cell(three_digits(seconds), seconds)
    return Cell(unsolved_label(ending, limit), None, f"gap {gap:.0e}" if gap > 0 else "", "muted")
