"""Read a payoff matrix from a CSV file, with or without a header row and a column of labels."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np

from games.arrays import Floats
from games.building.payoff_arrays import from_arrays
from games.errors import InputError
from games.formats import cells
from games.formats.spreadsheet import DELIMITERS, is_comment
from games.limits import check_leaves
from games.model import Game

SUFFIXES = (".csv", ".tsv")
LAST_ROW = re.compile(r'\d"?[,;|\t ]+"?[-+]?[\d.][\d.,eE+-]*["\s,;]*\Z')  # tells one by content

_SAMPLE = 50  # rows, and cells in each, from which the layout is told
_LARGE = 1_000_000  # characters, past which importing pyarrow pays
_TOTALS = ("total", "totals", "grand total", "sum")
_MARK_LABELS = "to mark the first row and column as labels, leave the top left cell empty"


class _Row(NamedTuple):
    line: int
    cells: list[str]


class _Layout(NamedTuple):
    """Where the payoffs are."""

    first_line: int
    margin: int  # empty columns on the left
    labelled: bool  # whether the column after those holds labels
    columns: int  # of payoffs
    header: list[str] | None  # the labels of those columns


class _Fault(Exception):
    """A fault in the file. The arguments are its line and a message."""


def parse_matrix(text: str, name: str, max_leaves: int) -> Game:
    """Parse a table of the team's payoffs, in which seat 1 picks a row and seat 2 a column."""
    lines = text.split("\n")
    if re.fullmatch(r'"?sep=."?', lines[0], re.IGNORECASE):  # a hint for Excel
        lines[0] = ""
    delimiter = _delimiter(lines)
    try:
        if not (head := list(islice(_rows(lines, delimiter), _SAMPLE))):
            raise InputError(f"{name} is empty: expected a matrix of payoffs")
        layout = _layout(head)
        body = lines[layout.first_line - 1 :]
        check_leaves(name, layout.columns * _count_rows(body, layout, max_leaves), max_leaves)
        quick = _plain_payoffs(body, delimiter, layout) if len(text) > _LARGE else None
        labels, payoffs = quick or _payoffs(lines, delimiter, layout)
    except _Fault as fault:
        raise InputError(f"{name}, line {fault.args[0]}: {fault.args[1]}") from None
    for own in (labels, layout.header):
        if own and own[-1].lower() in _TOTALS:
            raise InputError(f"{name}: {own[-1]!r} looks like a sum; delete it, or rename it")
    return from_arrays(name, [payoffs], max_leaves, [labels or None, layout.header])


def _rows(lines: Sequence[str], delimiter: str) -> Iterator[_Row]:
    """Yield the rows that are neither empty nor comments, without the empty cells at their end."""
    ended = (f"{line}\n" for line in lines)
    reader, line = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=True), 1
    try:
        for row in reader:
            row = list(map(str.strip, row))
            while row and not row[-1]:
                row.pop()
            if row and not is_comment(row[0]):
                yield _Row(line, row)
            line = reader.line_num + 1
    except csv.Error as error:
        raise _Fault(line, f"this is not valid CSV: {error}") from None


def _delimiter(lines: Sequence[str]) -> str:
    """Return the delimiter that makes numbers of the largest share of the first rows' cells."""
    sample = [line[: 30 * _SAMPLE] for line in islice(filter(str.strip, lines), _SAMPLE)]

    def score(delimiter: str) -> float:
        rows = (next(csv.reader([x], delimiter=delimiter, skipinitialspace=True)) for x in sample)
        filled = ([cell.strip() for cell in row[:_SAMPLE] if cell.strip()] for row in rows)
        return sum(sum(map(cells.is_number, row)) / len(row) for row in filled if len(row) > 1)

    # On a tie the comma loses, as it may be a decimal mark, and the space, as labels hold it.
    return max([*sorted(DELIMITERS, key=",".__eq__), " "], key=score)


def _layout(rows: list[_Row]) -> _Layout:
    rows = _without_titles(rows)
    margin = min(next(at for at, cell in enumerate(row.cells) if cell) for row in rows)
    (line, top), *rest = (_Row(row.line, row.cells[margin:]) for row in rows)
    corner, side = top[0], [row.cells[0] for row in rest]
    names_above = cells.is_text(corner) and all(map(cells.is_text, top[1:]))
    names_beside = bool(side) and all(map(cells.is_text, side))
    if rest and names_above and len(top) == len(rest[0].cells) - 1:
        return _Layout(rest[0].line, margin, True, len(top), top)  # no corner, as R writes it
    if rest and len(top) > 1 and (not corner or (cells.is_text(corner) and "\\" in corner)):
        if not corner and not (any(map(cells.is_text, top + side)) or _rise(top[1:], side)):
            raise _Fault(
                line, "the first cell is empty, and is no corner between names or rising numbers"
            )
        return _Layout(rest[0].line, margin, True, len(top) - 1, top[1:])
    if rest and names_above:
        if len(top) > 1 and _counts(side):
            doubt = f"the column {corner!r} could hold payoffs or row numbers; {_MARK_LABELS}"
            raise _Fault(line, f"{doubt}, or else write its first payoff as {side[0]}.0")
        labelled = len(top) > 1 and 2 * sum(map(cells.is_text, side)) > len(side)
        return _Layout(rest[0].line, margin, labelled, len(top) - labelled, top[labelled:])
    labelled = len(top) > 1 and cells.is_text(corner) and (names_beside or not rest)
    if _counts(first := top[labelled:]) and (labelled or corner == "0") and rest:
        decimals = all(re.search("[.,]", cell) for cell in rest[0].cells[labelled:])
        if decimals or len(first) == len(rest) > 2:
            doubt = "this row could hold payoffs or column numbers; delete it if it is a header"
            raise _Fault(line, f"{doubt}, or else write its first payoff as {first[0]}.0")
    return _Layout(line, margin, labelled, len(first), None)


def _without_titles(rows: list[_Row]) -> list[_Row]:
    """Drop the rows at the top that start with text and cannot be the table's first."""
    width = max(len(row.cells) for row in rows[len(rows) // 2 :])
    for index, (row, below) in enumerate(pairwise(rows)):
        filled = [cell for cell in row.cells if cell]
        above_numbers = all(map(cells.is_number, below.cells[1:])) and below.cells[0] != ""
        fits = len(row.cells) == width or (len(row.cells) == width - 1 > 1 and above_numbers)
        has_payoffs = len(filled) > 1 and all(map(cells.is_number, filled[1:]))
        if fits or has_payoffs or not cells.is_text(filled[0]):
            return rows[index:]
    return rows[-1:]


def _counts(texts: Sequence[str]) -> bool:
    """Say whether `texts` count up from 0 or from 1."""
    runs = ([str(first + n) for n in range(len(texts))] for first in (0, 1))
    return len(texts) > 1 and any(run == texts for run in runs)


def _rise(*axes: Sequence[str]) -> bool:
    """Say whether each of `axes` is several numbers that rise, as bids or positions do."""
    numbers = [[cells.parse(x, "," if "," in x else ".") for x in axis] for axis in axes]
    rising = (a is not None and b is not None and a < b for n in numbers for a, b in pairwise(n))
    return min(map(len, axes)) > 1 and all(rising)


def _count_rows(body: Sequence[str], layout: _Layout, max_leaves: int) -> int:
    """Count the lines with a digit, but only if there are enough lines to pass the limit."""
    if len(body) * layout.columns <= max_leaves:
        return len(body)
    return sum(map(bool, map(re.compile(r"\d").search, body)))


def _payoffs(lines: Sequence[str], delimiter: str, layout: _Layout) -> tuple[list[str], Floats]:
    """Return the rows' labels and the payoffs, from a file in any convention."""
    start, labels, rows = layout.margin + layout.labelled, list[str](), []
    for line, row in _rows(lines, delimiter):
        repeats_header = row[start:] == layout.header and any(map(cells.is_text, row[start:]))
        if line < layout.first_line or repeats_header:
            continue
        if len(row) != start + layout.columns or any(row[: layout.margin]):
            count = sum(map(bool, row[: layout.margin])) + len(row[start:])
            raise _Fault(line, f"expected {layout.columns:,} payoffs in this row, found {count:,}")
        labels += row[layout.margin : start]
        rows.append(_Row(line, row[start:]))
    if not rows:
        raise _Fault(layout.first_line, "expected a row of payoffs")
    written = dict.fromkeys(chain.from_iterable(row.cells for row in rows))

    def line_of(cell: str) -> int:
        return next(row.line for row in rows if cell in row.cells)

    try:
        mark = cells.decimal_mark(written, point_is_usual=delimiter != ";")
    except cells.AmbiguousNumber as doubt:
        cell = doubt.args[0]
        raise _Fault(
            line_of(cell),
            f"{cell!r} could have decimals or thousands; write {cell}0 for decimals, or "
            f"{re.sub('[.,]', '', cell)} for thousands",
        ) from None
    values = {}
    for cell in written:
        if (value := cells.parse(cell, mark)) is None:
            found = f"{cell!r:.40}" if cell else "an empty cell"
            hint = f"; {_MARK_LABELS}" * (cells.is_text(cell) and not layout.header)
            if cells.is_number(cell) and re.search("[.,]", cell):
                hint = f"; the file's decimal mark is {mark!r}"
            raise _Fault(line_of(cell), f"expected a payoff such as -1.5, found {found}{hint}")
        values[cell] = value
    return labels, np.array([[values[cell] for cell in row.cells] for row in rows])


def _plain_payoffs(
    body: list[str], delimiter: str, layout: _Layout
) -> tuple[list[str], Floats] | None:
    """Return the same as `_payoffs` many times faster, if the file is as programs write it."""
    import pyarrow
    from pyarrow import compute

    if layout.margin or delimiter == ";":
        return None
    lines = pyarrow.array(list(filter(None, body)), pyarrow.large_string())
    rows, labels = compute.split_pattern(lines, delimiter), []
    del lines
    if (compute.list_value_length(rows).to_numpy() != layout.labelled + layout.columns).any():
        return None
    if layout.labelled:
        labels = [label.strip() for label in compute.list_element(rows, 0).to_pylist()]
        if any('"' in label or is_comment(label) for label in labels):
            return None
        rows = compute.list_slice(rows, 1)
    try:
        payoffs = rows.flatten().cast(pyarrow.float64()).to_numpy()
    except pyarrow.ArrowInvalid:
        return None
    return (labels, payoffs.reshape(-1, layout.columns)) if np.isfinite(payoffs).all() else None
