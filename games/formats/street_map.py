"""Read a street map: an edge list, or GraphML as NetworkX and OSMnx save it."""

import csv
import logging
import math
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from games.errors import InputError
from games.text import read_text

_FROM = ("from", "source", "u", "start", "origin", "src", "tail", "node1", "fromnode", "place1")
_TO = ("to", "target", "v", "end", "destination", "dst", "head", "node2", "tonode", "place2")
_ONE_WAY = ("oneway", "directed")
_ANSWERS = dict.fromkeys(("yes", "y", "true", "t", "1", "x"), True)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "f", "0", ""), False)
_HEADER_WITHIN = 50  # lines
_ENCLOSED = r'"[^"]*"|\([^)]*\)|\{.*\}'  # a quoted name, a tuple, or NetworkX's edge attributes
_COORDINATES = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"))


class StreetMap(NamedTuple):
    """Places, and the moves between them. A two-way street is a move in each direction."""

    places: list[str]
    moves: set[tuple[int, int]]
    positions: list[tuple[float, float]] | None = None  # east and north


def read_map(path: Path) -> StreetMap:
    """Read the map at `path`, or raise an `InputError` that names the line or the place."""
    text = read_text(path)
    if text.lstrip().startswith("<") or path.suffix.lower() == ".graphml":
        streets = _graphml(text, path)
    else:
        streets = _edge_list(text, path)
    if not streets.moves:
        raise InputError(f"{path} has no streets")
    return streets


def folded(name: str) -> str:
    """Return a form of a place's name that its case, spacing and Unicode encoding do not change."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _graphml(text: str, path: Path) -> StreetMap:
    from xml.etree import ElementTree

    import networkx

    try:
        root = ElementTree.fromstring(text.lstrip())
        with warnings.catch_warnings(action="ignore"):  # about attributes that are not used here
            graph = networkx.parse_graphml(text.lstrip(), force_multigraph=True)
    except ElementTree.ParseError as error:
        line = error.position[0] + text[: len(text) - len(text.lstrip())].count("\n")
        reason = str(error).partition(":")[0]
        raise InputError(f"{path}, line {line}: not valid XML: {reason}") from None
    except (networkx.NetworkXError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not valid GraphML: {error}") from None
    declared = {node.get("id") for node in root.iterfind(".//{*}node")}
    if strays := [place for place in graph if place not in declared]:
        raise InputError(f"{path}: a street ends at {strays[0]!r}, which is not one of its nodes")
    number = {place: index for index, place in enumerate(graph)}
    moves = {(number[one], number[other]) for one, other in graph.to_directed(as_view=True).edges()}
    return StreetMap(list(graph), moves, _positions([data for _, data in graph.nodes(data=True)]))


def _positions(nodes: list[Mapping[str, Any]]) -> list[tuple[float, float]] | None:
    for east, north in _COORDINATES:
        try:
            found = [(float(node[east]), float(node[north])) for node in nodes]
        except (KeyError, ValueError):
            continue
        if all(math.isfinite(x + y) for x, y in found):
            return found
    return None


def _edge_list(text: str, path: Path) -> StreetMap:
    places: dict[str, str] = {}  # as first written, by the folded name
    respelled, pairs = [], []
    for line, *ends, one_way in _streets(text, path):
        # A table with gaps comes back from pandas or a spreadsheet with 12.0 for 12.
        names = [re.sub(r"^(\d+)\.0+$", r"\1", end) for end in ends]
        keys = [folded(name) for name in names]
        for key, name in zip(keys, names, strict=True):
            if places.setdefault(key, name) != name:
                respelled.append((path, line, name, places[key]))
        pairs += [keys] if one_way else [keys, keys[::-1]]
    if respelled:
        logging.getLogger(__name__).warning("%s, line %d: %r is taken to be %r", *respelled[0])
    number = {key: index for index, key in enumerate(places)}
    return StreetMap([*places.values()], {(number[one], number[other]) for one, other in pairs})


def _streets(text: str, path: Path) -> Iterator[tuple[int, str, str, bool]]:
    """Yield each street's line, its two ends, and whether it is one-way."""
    lines = [
        (number, line)
        for number, line in enumerate(text.replace("\N{NO-BREAK SPACE}", " ").split("\n"), 1)
        if line.strip(' \t,;|"') and not re.match(r'\s*"?(#(?!\w+[/!?])|%|sep=.$)', line)
    ]
    separator = _separator([line for _, line in lines])
    rows = [(number, _cells(line, separator, f"{path}, line {number}")) for number, line in lines]
    top = _header_row([cells for _, cells in rows])
    header = None if top is None else rows[top][1]
    columns = _columns(header) if header else None
    for number, cells in rows[0 if top is None else top + 1 :]:
        where = f"{path}, line {number}"
        if cells == header:
            continue
        if columns:
            padded = [*cells, *[""] * (len(header or ()) - len(cells)), ""]
            one, other, answer = (padded[column] for column in columns)
        else:
            one, other, answer = _without_header(cells, where)
        if not one or not other or any(end.startswith("#") for end in (one, other)):
            raise InputError(f"{where}: a street needs two places, not {' '.join(cells).strip()!r}")
        if (one_way := _ANSWERS.get(answer.lower().removesuffix(".0"))) is None:
            raise InputError(f"{where}: oneway must be yes or no, not {answer!r}")
        yield number, one, other, one_way


def _without_header(cells: list[str], where: str) -> tuple[str, str, str]:
    answer = "no"
    if len(cells) == 1:
        cells = [cell.strip() for cell in re.split(r"(<->|->|--)", cells[0])]
    if len(cells) > 2 and cells[1] in ("->", "<->", "--"):
        cells, answer = [cells[0], *cells[2:]], "yes" if cells[1] == "->" else "no"
    if any(re.sub(r"[\W_]", "", cell.lower()) in _ONE_WAY for cell in cells):
        raise InputError(f"{where}: the header must name both ends, as in from,to,oneway")
    for extra in cells[2:]:
        if not re.fullmatch(r"|[-+]?[\d.,]+(e[-+]?\d+)?|\{.*\}", extra, re.IGNORECASE):
            raise InputError(
                f"{where}: {extra!r} follows the street's two places. Write one street on each "
                "line, and for more columns add a header such as from,to,oneway"
            )
    one, other, *_ = *cells, "", ""
    return one, other, answer


def _separator(lines: list[str]) -> str | None:
    """Return the separator that most lines have, or None for spaces."""
    bare = [re.sub(_ENCLOSED, "name", line).strip(" ") for line in lines[:1000]]
    counts = Counter(mark for line in bare for mark in "\t;|," if mark in line)
    return next((mark for mark in "\t;|," if 2 * counts[mark] > len(bare)), None)


def _cells(line: str, separator: str | None, where: str) -> list[str]:
    if separator is None:
        line = re.sub(r"\s#.*", "", line)
        if re.search(r"->|\s--\s", line) and "{" not in line:  # the names may then hold spaces
            return [line.strip()]
        return [cell.strip('"') for cell in re.findall(rf"{_ENCLOSED}|\S+", line)]
    line = re.sub(r'(?<!")\{.*\}\s*$', "", line)
    try:
        cells = next(csv.reader([line.rstrip()], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{where}: {error}") from None
    if line.count('"') % 2:
        raise InputError(f"{where}: a quotation mark is not closed")
    return [cell.strip() for cell in cells]


def _columns(cells: list[str]) -> tuple[int, int, int] | None:
    """Return the columns of both ends and of `oneway` (or -1), if these cells are a header."""
    names = [re.sub(r"[\W_]|id$", "", cell.lower()) for cell in cells]
    for one, other in product(_FROM, _TO):
        if one in names and other in names:
            one_way = next((names.index(name) for name in _ONE_WAY if name in names), -1)
            return names.index(one), names.index(other), one_way
    return None


def _header_row(rows: list[list[str]]) -> int | None:
    """Return which row is the header, if any. What is above it is a title."""
    for number, cells in enumerate(rows[:_HEADER_WITHIN]):
        if columns := _columns(cells):
            # In a map with places called u and v, those names occur in other streets too.
            names = {cells[column] for column in columns[:2]}
            is_street = any(row != cells and not names.isdisjoint(row) for row in rows[number:])
            is_street |= any(
                len(row) > 1 and not names.isdisjoint(row[:2]) for row in rows[:number]
            )
            return None if is_street else number
    return None
