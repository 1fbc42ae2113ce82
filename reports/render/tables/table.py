"""The `Table` that users get, with a method for each format."""

import pandas as pd

from reports.render.tables import html, latex, markdown, spreadsheet
from reports.render.tables.data import TableData


class Table(TableData):
    """One table of a report. A notebook displays it, and it converts to several formats."""

    @property
    def frame(self) -> pd.DataFrame:
        """The table as a pandas frame, with unrounded numbers.

        In a column of numbers, a label such as a time-out is NaN.
        """
        columns = []
        for cells in zip(*self.rows, strict=True):
            numeric = any(cell.number is not None for cell in cells)
            columns.append(pd.Series([cell.number if numeric else cell.text for cell in cells]))
        frame = pd.concat(columns[1:], axis=1, keys=self.headings[1:])
        return frame.set_axis(pd.Index(columns[0], name=self.headings[0]))

    def markdown(self) -> str:
        """Return the table as GitHub's Markdown, followed by its caption."""
        return markdown.table(self)

    def latex(self) -> str:
        """Return the table as LaTeX floats, for a document that loads booktabs and graphicx."""
        return latex.table(self)

    def csv(self) -> str:
        """Return the table as CSV, with unrounded numbers."""
        return spreadsheet.table(self)

    def _repr_html_(self) -> str:
        return html.table(self)

    def __repr__(self) -> str:
        return self.markdown()
