"""The table of `auto` against each game's best rival."""

import math
from typing import Any

import pandas as pd

from reports.analysis import best_rival
from reports.analysis.statistics import geometric_mean
from reports.analysis.unchecked import UncheckedRuns
from reports.formatting import count, ratio_text, three_digits
from reports.render.tables.data import Cell
from reports.render.tables.grids import unsolved_label
from reports.render.tables.table import Table

_HEADINGS = [
    "Game",
    f"{best_rival.CANDIDATE} (s)",
    "Rival (s)",
    "Ratio",
    "Rivals",
    "Outcome",
    "Best rival",
]
_CAPTION = (
    "The best rival has the least median time or, if none finished, the least gap left. Rivals "
    "counts those that could run the game. A time limit never stands in for a time."
)


def best_rival_table(comparisons: pd.DataFrame, marks: UncheckedRuns) -> Table | None:
    """Return the table of `best_rival.comparisons`, or None if there are none."""
    if comparisons.empty:
        return None
    rows, several = [], comparisons["contender"].nunique() > 1
    for name, own in comparisons.groupby("contender", sort=False):
        suffix = f" [{name}]" * several
        rows += [[Cell(row.case + suffix), *_cells(row)] for row in own.itertuples()]
        if len(ratios := own["ratio"].dropna()):
            mean = geometric_mean(ratios)
            ratio = Cell(ratio_text(mean), mean, count(len(ratios), "game"), "best")
            rows.append([Cell(f"Geometric mean{suffix}"), *[Cell()] * 2, ratio, *[Cell()] * 3])
    headlines = map(str, best_rival.conclusions(comparisons))
    marked = any(cell.unchecked for row in rows for cell in row)
    caption = marks.caption(" ".join([*headlines, _CAPTION]), marked)
    return Table("race", "Against the best rival", caption, _HEADINGS, rows, (0, 5, 6))


def _cells(row: Any) -> list[Cell]:
    measured = row.outcome == best_rival.MEASURED
    return [
        _time(row.median, row.ending, row.limit, row.left).marked(row.marked),
        _time(row.median_rival, row.ending_rival, row.limit_rival, row.left_rival).marked(
            row.marked_rival
        ),
        Cell(ratio_text(row.ratio), row.ratio) if measured else Cell(),
        Cell(f"{row.entered:,}", row.entered),
        Cell(row.outcome, tone="plain" if measured else "muted"),
        Cell(row.contender_rival),
    ]


def _time(seconds: float, ending: str, limit: float, gap: float) -> Cell:
    if not math.isnan(seconds):
        return Cell(three_digits(seconds), seconds)
    return Cell(unsolved_label(ending, limit), None, f"gap {gap:.0e}" if gap > 0 else "", "muted")
