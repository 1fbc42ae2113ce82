"""Police against a fugitive on a square grid, with hidden moves.

A cell is numbered `row * side + column`, and written `r0c2`. The fugitive is the last player.
"""

import re
from collections.abc import Mapping
from itertools import cycle, islice
from typing import Any

import numpy as np

from games.arrays import Bools, distinct_columns, gather_runs, offsets, totals
from games.building.level_builder import LevelBuilder
from games.builtin.family import Family
from games.errors import InputError
from games.model import Game
from games.specs import Option

_MOVES = {"stay": (0, 0), "up": (-1, 0), "down": (1, 0), "left": (0, -1), "right": (0, 1)}
_CELL = re.compile(r"r([0-9]{1,4})c([0-9]{1,4})")

Cell = tuple[int, int]


class _Grid:
    """The board. Move `a` from cell `c` leads to `target[first[c] + a]`."""

    def __init__(self, side: int, police: int, starts: str, fugitive: str, exits: str) -> None:
        self.side = side
        officers, hidden = self._numbers(starts, "starts"), self._numbers(fugitive, "fugitive")
        self._exits = self._numbers(exits, "exits")
        if len(officers) != police:
            raise InputError(
                f"pursuit: starts names {len(officers)} cells, but police={police}; "
                "give one cell for each officer"
            )
        if len(hidden) != 1:
            raise InputError(f"pursuit: fugitive must be one cell, not {fugitive}")
        if hidden[0] in officers + self._exits:
            whose = "an officer's start" if hidden[0] in officers else "an exit"
            raise InputError(f"pursuit: the fugitive starts at {fugitive}, which is {whose}")
        self.start = np.array(officers + hidden, np.int16)[:, None]  # [players, 1]
        cells = [divmod(cell, side) for cell in range(side * side)]
        moves = [
            {
                move: (row + down) * side + column + right
                for move, (down, right) in _MOVES.items()
                if 0 <= row + down < side and 0 <= column + right < side
            }
            for row, column in cells
        ]
        self.names = np.array([_cell_names([cell]) for cell in cells], object)
        self.moves = [tuple(here) for here in moves]
        self.first = offsets([len(here) for here in moves])
        self.target = np.array([cell for here in moves for cell in here.values()], np.int16)

    def outcome(self, at: np.ndarray) -> tuple[Bools, Bools]:
        """Mark the nodes with a capture, and those with an escape, given `at` [players, nodes]."""
        caught = (at[:-1] == at[-1]).any(axis=0)
        return caught, np.isin(at[-1], self._exits) & ~caught

    def distance(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        side = self.side
        return np.abs(one // side - other // side) + np.abs(one % side - other % side)

    def _numbers(self, text: str, option: str) -> list[int]:
        for cell in _cells(text):
            if max(cell) >= self.side:
                raise InputError(
                    f"pursuit: {_cell_names([cell])} in {option} is off the grid, whose rows and "
                    f"columns are 0 to {self.side - 1}"
                )
        return [row * self.side + column for row, column in _cells(text)]


def _build(name: str, steps: int, sight: int, **board: Any) -> Game:
    grid = _Grid(**board)
    at, police = grid.start, len(grid.start) - 1
    levels = LevelBuilder([*(f"Officer {seat}" for seat in range(1, police + 1)), "Fugitive"])
    shares = [-1 / police] * police + [1]
    sightings = np.concatenate(([""], "(saw " + grid.names + ")"))
    # Each player's information set at each node, and the label and the cell of each of those.
    infoset = np.zeros(at.shape, np.int32)
    labels, cells = [grid.names[cell] for cell in at], list(at.copy())
    for step in range(1, steps + 1):
        for player in range(police + 1):
            moves = [grid.moves[cell] for cell in cells[player].tolist()]
            parent, action = levels.decide(player, infoset[player], labels[player].tolist(), moves)
            at, infoset = at[:, parent], infoset[:, parent]
            at[player] = grid.target[grid.first[at[player]] + action]
        caught, escaped = grid.outcome(at)
        over = caught | escaped | (step == steps)
        levels.end(over, np.outer(shares, escaped[over]))
        if over.all():
            break
        at, infoset = at[:, ~over], infoset[:, ~over]
        for player in range(police + 1):
            sees = (grid.distance(at[player], at[-1]) <= sight) & (player < police)
            known = [infoset[player], at[player], sees * (at[-1] + 1)]
            (before, cells[player], seen), infoset[player] = distinct_columns(known)
            labels[player] = (
                labels[player][before] + " " + grid.names[cells[player]] + sightings[seen]
            )
    return levels.finish(name)


def _leaves(limit: int, steps: int, sight: int, **board: Any) -> int | None:
    """Count the leaves, or return None past `limit`.

    Histories that put every player in the same cells are counted together.
    """
    grid = _Grid(**board)
    at, plays, ended = grid.start, np.ones(1), 0.0
    for step in range(1, steps + 1):
        leaves = int(ended + plays @ np.diff(grid.first)[at].prod(axis=0))
        if step == steps:
            break
        if leaves > limit:
            return None
        for player in range(len(at)):
            move, parent = gather_runs(grid.first, at[player])
            at = at[:, parent]
            at[player] = grid.target[move]
            at, merged = distinct_columns(list(at))
            plays = totals(merged, plays[parent], at.shape[1])
        over = np.logical_or(*grid.outcome(at))
        at, plays, ended = at[:, ~over], plays[~over], ended + plays[over].sum()
    return leaves


def _cells(text: str) -> list[Cell]:
    matches = [_CELL.fullmatch(part.strip()) for part in text.split("-")]
    cells = [(int(match[1]), int(match[2])) for match in matches if match]
    if len(cells) < len(matches):
        raise ValueError("cells by row and column, such as r0c2 or r0c2-r3c1")
    return cells


def _cell_names(cells: list[Cell]) -> str:
    return "-".join(f"r{row}c{column}" for row, column in cells)


def _canonical_cells(text: str) -> str:
    return _cell_names(_cells(text))


def _default_starts(options: Mapping[str, Any]) -> str:
    last = options["side"] - 1
    starts = [(0, 2), (last, 1), (last - 1, last), (last - 1, 0)]
    return _cell_names(list(islice(cycle(starts), options["police"])))


def _corners(options: Mapping[str, Any]) -> str:
    ends = (0, options["side"] - 1)
    return _cell_names([(row, column) for row in ends for column in ends])


PURSUIT = Family(
    "pursuit",
    "Police against a fugitive on a grid, with hidden moves",
    (
        Option("side", int, 4, "rows, and columns", minimum=3, maximum=100, always_shown=True),
        Option("steps", int, 3, "the most moves that each makes", minimum=1, maximum=100),
        Option("police", int, 2, "number of officers", minimum=1, maximum=8),
        Option(
            "starts", str, _default_starts, "each officer's first cell", normalise=_canonical_cells
        ),
        Option("fugitive", str, "r1c1", "the fugitive's first cell", normalise=_canonical_cells),
        Option(
            "exits",
            str,
            _corners,
            "where the fugitive escapes (default: the corners)",
            normalise=lambda text: _cell_names(sorted(set(_cells(text)))),
        ),
        Option("sight", int, 1, "how many moves away an officer sees", minimum=0, maximum=200),
    ),
    _leaves,
    _build,
    players=lambda options: options["police"] + 1,
    counts_to_limit=True,
)
