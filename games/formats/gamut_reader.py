"""Read the default output of GAMUT (Nudelman, Wortman, Shoham and Leyton-Brown 2004).

After a header, each line has a profile of actions and the payoffs, as in `[2  1] : [ -2.0 2.0 ]`.
"""

import math
import re
from array import array

import numpy as np

from games.arrays import Floats, Longs
from games.building.payoff_arrays import from_arrays
from games.formats import efg_syntax as syntax
from games.formats.efg_syntax import ParseError
from games.limits import MAX_PLAYERS, check_leaves, too_many_leaves
from games.model import Game

_GAP = r'[ \t,;"\xa0]*+'  # with what a spreadsheet puts around cells
_PROFILE = rf"{_GAP}\[((?:{_GAP}[0-9]{{1,9}}+)++){_GAP}\]{_GAP}:"
START = re.compile(rf"(?:[^\n]*+\n){{0,1000}}?{_PROFILE}")

_ROW = re.compile(rf"{_PROFILE}{_GAP}\[([^\]]*+)\]{_GAP}(?:#.*)?")
_FIRST_ROW = re.compile(f"^{_PROFILE}", re.MULTILINE)
_FILLED_LINE = re.compile(rf"^{_GAP}[^#\s].*", re.MULTILINE)
_ACTIONS = re.compile(rf"^{_GAP}#{_GAP}actions:((?:{_GAP}[0-9]{{1,9}}+)++){_GAP}$", re.I | re.M)
_DIGITS = re.compile("[0-9]+")


def parse_gamut(text: str, name: str, max_leaves: int) -> Game:
    """Parse the text, whose profiles may be in any order. An `InputError` names any fault."""
    with syntax.errors_with_line(text, name):
        first = _FIRST_ROW.search(text)
        assert first is not None  # the format is chosen only where `START` matches
        if (seats := len(_whole_numbers(first[1]))) > MAX_PLAYERS:
            raise ParseError(first.start(), f"expected at most {MAX_PLAYERS} players")
        headers = (_whole_numbers(each[1]) for each in _ACTIONS.finditer(text, 0, first.start()))
        declared = next((counts for counts in headers if len(counts) == seats), None)
        check_leaves(name, math.prod(declared or ()), max_leaves)
        starts, profiles, payoffs = _rows(text, first.start(), seats, name, max_leaves)
        shape = declared or profiles.max(axis=0).tolist()
        check_leaves(name, math.prod(shape), max_leaves)
        order = _order(starts, profiles, shape)
    return from_arrays(name, [own.reshape(shape) for own in payoffs[order].T], max_leaves)


def _rows(
    text: str, start: int, seats: int, name: str, max_leaves: int
) -> tuple[Longs, Longs, Floats]:
    """Return each row's position in the text, and its actions and payoffs [rows, seats]."""
    starts, profiles, payoffs = array("q"), array("q"), array("d")
    for line in _FILLED_LINE.finditer(text, start):
        try:
            row = _ROW.fullmatch(line[0])
            if row is None or len(actions := _whole_numbers(row[1])) != seats:
                raise ValueError(
                    f"expected [{seats} actions] : [{seats} payoffs], as GAMUT writes them, "
                    f"found {line[0]!r:.40}"
                )
            payoffs.extend(syntax.payoffs(row[2].replace(";", " "), seats))
        except ValueError as error:
            raise ParseError(line.start(), str(error)) from None
        profiles.extend(actions)
        starts.append(line.start())
        if len(starts) > max_leaves:
            raise too_many_leaves(name, max_leaves)
    return np.array(starts), np.reshape(profiles, (-1, seats)), np.reshape(payoffs, (-1, seats))


def _order(starts: Longs, profiles: Longs, shape: list[int]) -> Longs:
    """Return the row of each entry of the array, if every profile has exactly one."""
    if (wrong := ((profiles < 1) | (profiles > shape)).any(axis=1)).any():
        row = wrong.argmax()
        raise ParseError(
            int(starts[row]), f"expected actions from 1 to {shape}, found {profiles[row].tolist()}"
        )
    entries = np.ravel_multi_index(tuple(profiles.T - 1), shape)
    counts = np.bincount(entries, minlength=math.prod(shape))
    if counts.max() > 1:
        row = np.flatnonzero(entries == counts.argmax())[1]
        raise ParseError(int(starts[row]), f"the profile {profiles[row].tolist()} is given twice")
    if counts.min() == 0:
        missing = [int(action) + 1 for action in np.unravel_index(counts.argmin(), shape)]
        raise ParseError(int(starts[-1]), f"there are no payoffs for the profile {missing}")
    return np.argsort(entries)


def _whole_numbers(text: str) -> list[int]:
    return list(map(int, _DIGITS.findall(text)))
