"""A table, as users get it: with a method for each format."""

import pandas as pd

from reports.render.tables import html, latex, markdown, spreadsheet
from reports.render.tables.data import TableData


class Table(TableData):
    @property
    def frame(self) -> pd.DataFrame:
        """The numbers in full. Where a column has numbers, a mark such as a time-out is NaN."""
        columns = []
        for cells in zip(*self.rows, strict=True):
            numeric = any(cell.number is not None for cell in cells)
            columns.append(pd.Series([cell.number if numeric else cell.text for cell in cells]))
        frame = pd.concat(columns[1:], axis=1, keys=self.headings[1:])
        return frame.set_axis(pd.Index(columns[0], name=self.headings[0]))

    def markdown(self) -> str:
        return markdown.table(self)

    def latex(self) -> str:
        """Floats for a document that loads booktabs and graphicx."""
        return latex.table(self)

    def csv(self) -> str:
        return spreadsheet.table(self)

    def _repr_html_(self) -> str:
        return html.table(self)

    def __repr__(self) -> str:
        return self.markdown()
