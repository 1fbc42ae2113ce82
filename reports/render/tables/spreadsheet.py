"""Tables as CSV, with numbers in full, and with text that no spreadsheet takes for a formula."""

import csv
import io
from collections.abc import Iterable

from reports.analysis.caveats import Caveat
from reports.analysis.outcomes import UNCHECKED
from reports.render.tables.data import TableData

_FORMULA = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_FIELDS = ("table", "row", "column", "number", "low", "high", "best", "text", "note")

Field = str | float | None


def table(source: TableData) -> str:
    """Return one table as CSV. Further columns have any intervals, and any unchecked cells."""
    lines: list[list[Field]] = [[*source.headings]]
    lines += ([cell.datum for cell in row] for row in source.rows)
    for column in source.interval_columns:
        cells = [row[column] for row in source.rows]
        if any(cell.low is not None and cell.high is not None for cell in cells):
            lines[0] += [f"{source.headings[column]} {end}" for end in ("low", "high")]
            for line, cell in zip(lines[1:], cells, strict=True):
                line += [cell.low, cell.high]
    if source.has_marks:
        lines[0].append(UNCHECKED.capitalize())
        for line, row in zip(lines[1:], source.rows, strict=True):
            named = zip(source.headings, row, strict=True)
            line.append("; ".join(heading for heading, cell in named if cell.unchecked))
    return _written(lines)


def document(caveats: Iterable[Caveat], tables: Iterable[TableData]) -> str:
    """Return all caveats and tables as one CSV file, with a line for each cell."""
    lines: list[Iterable[Field]] = [_FIELDS]
    for caveat in caveats:
        kind = "warnings" if caveat.serious else "notes"
        lines += [(kind, caveat.title, "", None, None, None, 0, line, "") for line in caveat.lines]
    for source in tables:
        for name, *cells in source.rows:
            for heading, cell in zip(source.headings[1:], cells, strict=True):
                if cell.text:
                    text = cell.text if cell.number is None else ""
                    numbers = cell.number, cell.low, cell.high, int(cell.tone == "best")
                    lines.append((source.name, name.text, heading, *numbers, text, cell.note))
    return _written(lines)


def _written(lines: Iterable[Iterable[Field]]) -> str:
    file = io.StringIO()
    # Quoting all text keeps a semicolon from starting a cell where that is the separator.
    writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_without_formula, line) for line in lines)
    return file.getvalue()


def _without_formula(field: Field) -> Field:
    """Prefix an apostrophe to text that a spreadsheet would run as a formula."""
    return f"'{field}" if isinstance(field, str) and field.lstrip().startswith(_FORMULA) else field
