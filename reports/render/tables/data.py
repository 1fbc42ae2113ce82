"""The data of a table, independent of the format that it is written in."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from reports.analysis.outcomes import UNCHECKED

Tone = Literal["plain", "best", "good", "bad", "muted"]


class Cell(NamedTuple):
    """One cell of a table: the text to show, and the exact numbers behind it."""

    text: str = ""
    number: float | None = None  # what `text` rounds, for frames and CSV
    note: str = ""  # in small print, such as the range over the seeds
    tone: Tone = "plain"
    low: float | None = None  # the range's ends, or the bounds on a value
    high: float | None = None

    @property
    def datum(self) -> float | str:
        """The exact number if the cell has one, and otherwise its text."""
        return self.text if self.number is None else self.number

    @property
    def unchecked(self) -> bool:
        """Whether the cell is marked as standing for a run with an unconfirmed bound."""
        return self.note.split(", ")[-1] == UNCHECKED

    def marked(self, unchecked: bool) -> "Cell":
        """Return the cell, with the note "unchecked" added if `unchecked` is true."""
        note = ", ".join(filter(None, (self.note, UNCHECKED)))
        return self._replace(note=note) if unchecked else self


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

    @property
    def has_marks(self) -> bool:
        """Whether any cell is marked as unchecked."""
        return any(cell.unchecked for row in self.rows for cell in row)
