"""The data of a table, independent of the format that it is written in."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from reports.analysis.intervals import Interval
from reports.analysis.outcomes import UNCHECKED
from reports.analysis.verdicts import CONFIDENCE, NEEDED

Tone = Literal["plain", "best", "good", "bad", "muted"]


class Cell(NamedTuple):
    """One cell of a table: the text to show, and the exact numbers behind it."""

    text: str = ""
    number: float | None = None  # what `text` rounds, for frames and CSV
    note: str = ""  # in small print, such as the range over the seeds
    tone: Tone = "plain"
    low: float | None = None  # the ends of a range or an interval, or the bounds on a value
    high: float | None = None

    @property
    def datum(self) -> float | str:
        """The exact number if the cell has one, and otherwise its text."""
        return self.text if self.number is None else self.number

    @property
    def aside(self) -> str:
        """The note as it follows the text on one line: in parentheses, unless it is an interval."""
        return self.note if self.note.startswith("[") else f"({self.note})"

    @property
    def unchecked(self) -> bool:
        """Whether the cell is marked as standing for a run with an unconfirmed bound."""
        return self.note.split(", ")[-1] == UNCHECKED

    def marked(self, unchecked: bool) -> "Cell":
        """Return the cell, with the note "unchecked" added if `unchecked` is true."""
        return self.noted(UNCHECKED) if unchecked else self

    def noted(self, more: str) -> "Cell":
        """Return the cell, with `more` added to its note."""
        return self._replace(note=", ".join(filter(None, (self.note, more))))


def interval_cell(interval: Interval, show: Callable[[float], str], tone: Tone = "plain") -> Cell:
    """Return the cell of an estimate, with its confidence interval as the note if it has one."""
    if math.isnan(interval.estimate):
        return Cell()
    cell = Cell(show(interval.estimate), interval.estimate, tone=tone)
    if not interval.known:
        return cell
    low, high = (
        show(end).removesuffix("×").replace(",", "") for end in (interval.low, interval.high)
    )
    return cell._replace(note=f"[{low}, {high}]", low=interval.low, high=interval.high)


def with_intervals(caption: str, cells: Iterable[Cell]) -> str:
    """Add to a caption what the intervals of `cells` are, and why any estimate has none."""
    known = {cell.low is not None for cell in cells if cell.number is not None}
    if True in known:
        caption += f" In brackets is the {CONFIDENCE} bootstrap interval, over games and seeds."
    if False in known:
        caption += f" A figure with no interval has too few runs: it needs {NEEDED}."
    return caption


@dataclass(frozen=True, repr=False)
class TableData:
    """A table's cells and text, which is plain and not yet escaped for any format.

    The first cell of each row names the row.
    """

    name: str
    title: str
    caption: str
    headings: list[str]
    rows: list[list[Cell]]
    text_columns: tuple[int, ...] = (0,)  # the columns of words, which are aligned left
    interval_columns: tuple[int, ...] = ()  # those whose `low` and `high` are an interval's

    @property
    def has_marks(self) -> bool:
        """Whether any cell is marked as unchecked."""
        return any(cell.unchecked for row in self.rows for cell in row)
