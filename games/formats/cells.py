"""Read the numbers in a spreadsheet's cells, in whichever convention it wrote them."""

import re
from collections.abc import Iterable
from contextlib import suppress

from games.formats.efg_syntax import number

_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?(?:/\d+)?")
_MISSING = re.compile(r"[-+]?(?:nan|inf|infinity|na|n/a|null|#[\w/]+[!?]|#n/a|)", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_MINUS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")
_OTHER = {".": ",", ",": "."}
_GROUPED = {m: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{m}]\d{{3}})+(?![\d{m}eE])") for m in _OTHER}


class AmbiguousNumber(ValueError):
    """A cell, the only argument, whose mark could be a decimal mark or separate thousands."""


def is_number(cell: str) -> bool:
    """Say whether `cell` is a number in some convention."""
    return _NUMERIC.fullmatch(_plain(cell)) is not None


def is_text(cell: str) -> bool:
    """Say whether `cell` is a name: neither a number, nor blank, nor a mark such as NaN."""
    return not is_number(cell) and _MISSING.fullmatch(cell) is None


def decimal_mark(cells: Iterable[str], point_is_usual: bool) -> str:
    """Return "." or ",", as the first of `cells` that can be read in only one way shows.

    Raises:
        AmbiguousNumber: No cell shows it, and one is like `1,234`. So is `1.234`, unless
            `point_is_usual`.
    """
    doubtful = None
    for cell in filter(is_number, cells):
        plain = _plain(cell)
        if marks := re.findall("[.,]", plain):
            if len(marks) > 1:
                return marks[-1] if marks[0] != marks[-1] else _OTHER[marks[0]]
            if not _GROUPED[marks[0]].fullmatch(plain):
                return marks[0]
            if marks[0] == "," or not point_is_usual:
                doubtful = doubtful or cell
    if doubtful:
        raise AmbiguousNumber(doubtful)
    return "."


def parse(cell: str, mark: str) -> float | None:
    """Return the number in `cell`, whose decimal mark is `mark`, or None if it holds none."""
    plain, separator = _plain(cell), _OTHER[mark]
    if grouped := _GROUPED[separator].match(plain):
        plain = grouped[0].replace(separator, "") + plain[grouped.end() :]
    with suppress(ValueError):
        return None if separator in plain else number(plain.replace(mark, "."))
    return None


def _plain(cell: str) -> str:
    plain = _SPACED_THOUSANDS.sub("", cell.translate(_MINUS))
    return f"-{plain[1:-1]}" if plain.startswith("(") and plain.endswith(")") else plain
