"""A table, in no format."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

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


@dataclass(frozen=True, repr=False)
class Table:
    """All of its text is plain. The first cell of each row names the row."""

    name: str
    title: str
    caption: str
    headings: list[str]
    rows: list[list[Cell]]
    worded: tuple[int, ...] = (0,)  # the columns of words, which are aligned left

    @property
    def frame(self) -> "pd.DataFrame":
        """The numbers in full. Where a column has numbers, a mark such as a time-out is NaN."""
        import pandas as pd

        columns = []
        for cells in zip(*self.rows, strict=True):
            numeric = any(cell.number is not None for cell in cells)
            columns.append(pd.Series([cell.number if numeric else cell.text for cell in cells]))
        frame = pd.concat(columns[1:], axis=1, keys=self.headings[1:])
        return frame.set_axis(pd.Index(columns[0], name=self.headings[0]))

    def markdown(self) -> str:
        from reports.tables import markdown

        return markdown.table(self)

    def latex(self) -> str:
        """Floats for a document that loads booktabs and graphicx."""
        from reports.tables import latex

        return latex.table(self)

    def csv(self) -> str:
        from reports.tables import spreadsheet

        return spreadsheet.table(self)

    def _repr_html_(self) -> str:
        from reports.page import fragment

        return fragment(self)

    def __repr__(self) -> str:
        return self.markdown()
