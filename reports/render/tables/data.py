"""What a table holds, in no format."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from reports.analysis.outcomes import UNCHECKED

Tone = Literal["plain", "best", "good", "bad", "muted"]


class Cell(NamedTuple):
    text: str = ""
    number: float | None = None  # what `text` rounds, for frames and CSV
    note: str = ""  # in small print, such as the range over the seeds
    tone: Tone = "plain"
    low: float | None = None  # the range's ends, or the bounds on a value
    high: float | None = None

    @property
    def datum(self) -> float | str:
        return self.text if self.number is None else self.number

    @property
    def unchecked(self) -> bool:
        return self.note.split(", ")[-1] == UNCHECKED

    def marked(self, unchecked: bool) -> "Cell":
        """With a note, if it stands for a run with a bound that was not checked."""
        note = ", ".join(filter(None, (self.note, UNCHECKED)))
        return self._replace(note=note) if unchecked else self


@dataclass(frozen=True, repr=False)
class TableData:
    """All of its text is plain. The first cell of each row names the row."""

    name: str
    title: str
    caption: str
    headings: list[str]
    rows: list[list[Cell]]
    text_columns: tuple[int, ...] = (0,)  # the columns of words, which are aligned left

    @property
    def has_marks(self) -> bool:
        return any(cell.unchecked for row in self.rows for cell in row)
