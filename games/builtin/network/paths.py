"""One player's best paths against a weighted set of the other side's plans."""

import time
from typing import NamedTuple

import numpy as np

from games.arrays import Bools, Floats, Longs
from games.builtin.network.board import Board
from games.builtin.network.kernels import label_paths, look_ahead

_BITS = (np.arange(256) >> np.arange(8)[:, None] & 1).astype(np.float64)
_LABEL_BYTES = 200_000_000  # for one search
_WIDENING = 4  # the factor on the width from one try to the next; the time may grow by its square


class Paths(NamedTuple):
    """The paths that a search found, the best first."""

    places: Longs  # [paths, times], with -1 after a path's end
    scores: Floats
    masks: np.ndarray  # [paths, words]: the plans that each meets
    bound: float  # no path scores more
    complete: bool  # whether every path above the floor is here or is dominated


def weight_table(weights: Floats) -> Floats:
    """Return the weight [8 * words, 256] of each value of each byte of a bit set."""
    padded = np.zeros(-(-len(weights) // 64) * 64)
    padded[: len(weights)] = weights
    return padded.reshape(-1, 8) @ _BITS


class PathSearch:
    """The paths through the `allowed` nodes [times, places] that stop at one of the `ends`.

    A path scores `sign` times the weight of the plans that it meets, each counted once.
    """

    def __init__(
        self,
        board: Board,
        hits: np.ndarray,
        weights: Floats,
        allowed: Bools,
        ends: Bools,
        sign: int,
    ) -> None:
        self._board, self._hits, self._ends, self._sign = board, hits.copy(), ends.copy(), sign
        self._table = weight_table(weights)
        first, to = map(np.array, board.onward)  # writable copies, as the kernels are compiled for
        self._future, self._ahead = look_ahead(
            self._hits, allowed.copy(), self._ends, self._table, first, to, sign
        )

    def run(
        self, width: int, floor: float = -np.inf, most: int | None = None, by_subset: bool = False
    ) -> Paths:
        """Return the best `most` paths above `floor`, keeping `width` labels at each node.

        `by_subset` keeps every path unless another meets all the plans that it does.
        """
        times, places, words = self._hits.shape
        live = np.count_nonzero(self._ahead > -np.inf)
        room = min(width * live + 2, max(_LABEL_BYTES // (8 * words + 40), live + 2))
        masks = np.empty((room, words), np.uint64)
        first, source = map(np.array, self._board.backward)
        graph = self._hits, self._future, self._ahead, self._ends, self._table, first, source
        node, parent, score, lost = label_paths(
            *graph, self._sign, float(floor), width, by_subset, masks
        )
        last = 1 + np.flatnonzero(self._ends.ravel()[node[1:]])
        last = last[np.argsort(-score[last], kind="stable")[:most]]
        found, label = np.full((len(last), times + 1), -1), last
        for _ in range(times):  # the empty path, label 0, writes to the spare last column
            step, place = np.divmod(node[label], places)
            found[np.arange(len(last)), step], label = place, np.maximum(parent[label], 0)
        bound = max(floor, lost, score[last].max(initial=-np.inf))
        return Paths(found[:, :-1], score[last], masks[last], bound, lost == -np.inf)

    def best(self, width: int, floor: float, most: int, deadline: float) -> Paths:
        """Widen the search until its best path is proven, or time or memory would run out."""
        began, found = time.perf_counter(), self.run(width, floor, most)
        while found.bound > (top := max(floor, found.scores.max(initial=floor))):
            now, width = time.perf_counter(), width * _WIDENING
            if now + _WIDENING**2 * (now - began) > deadline or width > _LABEL_BYTES:
                break
            began, wider = now, self.run(width, top, most)
            pairs = zip(wider[:3], found[:3], strict=True)
            places, scores, masks = (np.concatenate(pair)[:most] for pair in pairs)
            found = Paths(places, scores, masks, min(found.bound, wider.bound), wider.complete)
        return found
