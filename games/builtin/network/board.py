"""A map unrolled in time: where each player can be after each step, and who is met there."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from games.arrays import Bools, Longs, offsets
from games.errors import InputError
from games.formats.street_map import StreetMap

_MOST_NODES = 2_000_000  # pairs of a step and a place that someone can reach


class Board:
    """The part of a map that the players can reach, with its places numbered anew.

    Attributes:
        original: Each place's number on the whole map.
        starts: Each player's first place.
        onward: Offsets [places + 1] into a list of the places that one step leads to, and that
            list. Staying is a step.
        backward: The same for the places that a step can come from.
        distances: The steps [players, places] from each player's start, or infinity past the last.
    """

    def __init__(self, streets: StreetMap, steps: int, starts: Sequence[int]) -> None:
        stays = [(place, place) for place in range(len(streets.places))]
        moves = np.array(sorted({*streets.moves, *stays}), np.int64)
        graph = csr_array((np.ones(len(moves)), tuple(moves.T.astype(np.int32))))
        distances = dijkstra(graph, indices=starts, limit=steps)
        near = (distances <= steps).any(axis=0)
        self.times, self.original = steps + 1, np.flatnonzero(near)
        self.places = len(self.original)
        if self.times * self.places > _MOST_NODES:
            raise InputError(
                f"network is too large: {self.places:,} places can be reached in {steps} steps, "
                f"and the limit is {_MOST_NODES:,} places times steps"
            )
        number = np.cumsum(near) - 1
        moves = number[moves[near[moves].all(axis=1)]]
        self.starts, self.distances = number[list(starts)], distances[:, near]
        self.onward, self.backward = self._lists(*moves.T), self._lists(*moves.T[::-1])

    def reach(self, player: int) -> Bools:
        """Mark the nodes [times, places] at which `player` can be."""
        return self.distances[player] <= np.arange(self.times)[:, None]

    def hits(self, plans: Longs) -> np.ndarray:
        """Return, as bit sets [times, places, words], which `plans` are at each node.

        `plans` [plans, players, times] holds places, and -1 once a path has ended.
        """
        plan, _, step = np.nonzero(present := plans >= 0)
        hits = np.zeros((self.times, self.places, -(-len(plans) // 64)), np.uint64)
        bits = np.uint64(1) << (plan % 64).astype(np.uint64)
        np.bitwise_or.at(hits, (step, plans[present], plan // 64), bits)
        return hits

    def met(self, hits: np.ndarray, paths: Longs) -> np.ndarray:
        """Return the bit sets [..., words] of the plans that whole `paths` [..., times] meet."""
        return np.bitwise_or.reduce(hits[np.arange(self.times), paths], axis=-2)

    def _lists(self, key: Longs, other: Longs) -> tuple[Longs, Longs]:
        counts = np.bincount(key, minlength=self.places)
        return offsets(counts), other[np.argsort(key, kind="stable")]


def unpacked(masks: np.ndarray, count: int) -> Bools:
    """Return bit sets [..., words] as Booleans [..., count]."""
    as_bytes = np.ascontiguousarray(masks, "<u8").view(np.uint8)
    return np.unpackbits(as_bytes, axis=-1, count=count, bitorder="little").view(np.bool_)
