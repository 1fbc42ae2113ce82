"""Renumberings of the seats, and their orbits on sets of seats.

A set of seats is a bit mask. A renumbering and a group of them are each known by an index, so that
millions of positions can look up their orbits at once.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from games.arrays import Bools


class Orbits(NamedTuple):
    """Tables [groups, sets of seats] of how each group of renumberings moves each set."""

    least: np.ndarray  # the set that represents the orbit
    renumbering: np.ndarray  # one in the group that takes the set to that
    size: np.ndarray  # of the orbit
    stabiliser: np.ndarray  # the group that also keeps the representative in place


class Symmetry:
    """All renumberings of `players` seats, or only the identity, which always comes first."""

    def __init__(self, players: int, used: bool) -> None:
        self.seat = np.array(list(permutations(range(players))) if used else [range(players)])
        members = np.arange(2**players)[:, None] >> np.arange(players) & 1
        self.image = ((1 << self.seat) @ members.T).astype(np.uint8)  # [renumberings, sets]
        digits = players ** np.arange(players)[::-1]
        # [second, first]: one renumbering after another
        self.after = np.searchsorted(self.seat @ digits, self.seat[:, self.seat] @ digits).astype(
            np.int16
        )
        self._numbers: dict[bytes, int] = {}
        self._groups: list[np.ndarray] = []

    def groups(self, members: Bools) -> np.ndarray:
        """Return the index of each group whose renumberings a row of `members` marks."""
        return np.array([self._group(np.flatnonzero(row)) for row in members], np.int16)

    def orbits(self) -> Orbits:
        """Return the tables of every group met so far, and of the stabilisers within those."""
        rows: list[tuple[np.ndarray, ...]] = []
        while len(rows) < len(self._groups):
            group = self._groups[len(rows)]
            images = self.image[group]
            least = images.min(axis=0)
            keeping = [group[images[:, seats] == seats] for seats in least]
            sizes = len(group) // np.array([len(own) for own in keeping])
            stabilisers = np.array([self._group(own) for own in keeping])
            rows.append((least, group[images.argmin(axis=0)], sizes, stabilisers))
        return Orbits(*np.array(rows, np.int16).transpose(1, 0, 2).copy())

    def _group(self, members: np.ndarray) -> int:
        number = self._numbers.setdefault(members.tobytes(), len(self._groups))
        if number == len(self._groups):
            self._groups.append(members)
        return number
