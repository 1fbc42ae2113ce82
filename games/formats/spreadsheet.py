"""Read the rows of a CSV table, however a spreadsheet saved it."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import TextIO

from games.errors import InputError
from games.text import read_text

DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50  # lines


def read_rows(
    path: str | Path, columns: Sequence[str], optional: Sequence[str] = ()
) -> Iterator[tuple[int, tuple[str | None, ...]]]:
    """Yield each row's line number, and its cells in the order of `columns`.

    A cell is None if its column is `optional` and the table lacks it. Titles, empty rows, comments
    and repeated headers are skipped.
    """
    text, line = io.StringIO(read_text(path)), 0
    try:
        skipped, delimiter, header = _header(text, path, columns, optional)
        line = skipped
        places = [header.index(key) if key in header else None for key in map(_key, columns)]
        first = next(at for at in places if at is not None)
        # Strict, since a quote left open would otherwise swallow the rows after it.
        reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=True)
        for row in reader:
            line = skipped + reader.line_num
            row += [""] * (len(header) - len(row))
            cells = tuple(None if at is None else row[at] for at in places)
            is_header = _key(row[first]) == header[first] and [*map(_key, row)] == header
            if "".join(filter(None, cells)).strip() and not is_comment(row[0]) and not is_header:
                yield line, cells
    except csv.Error as error:
        raise InputError(f"{path} is not valid CSV after line {line}: {error}") from None


def is_comment(first_cell: str) -> bool:
    """Say whether a row is a comment. One that starts with #N/A or #REF! is not."""
    return re.match(r"#(\s|$)", first_cell) is not None


def _header(
    text: TextIO, path: str | Path, columns: Sequence[str], optional: Sequence[str]
) -> tuple[int, str, list[str]]:
    """Read up to the header, past any title. Return its line number, delimiter and names."""
    for number in range(1, _HEADER_WITHIN + 1):
        line = text.readline()
        for delimiter in DELIMITERS:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            names = [_key(cell) for cell in cells]
            if sum(_key(column) in names for column in columns) < 2:
                continue
            for column in columns:
                count = names.count(_key(column))
                if count > 1 or (count == 0 and column not in optional):
                    raise InputError(f"{path}, line {number}: there must be one {column} column")
            return number, delimiter, names
    raise InputError(f"{path} has no header row with the columns {', '.join(columns)}")


@cache
def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
