"""Best-first branch and bound over the members' behaviour."""

import heapq

import numpy as np

from algorithms.auto.tme.branching import Growth, Job, OpenRegion, grow, root
from algorithms.auto.tme.local_search import Point
from algorithms.auto.tme.relaxation import Relaxation
from algorithms.auto.tme.tasks import map_within_limits
from algorithms.runtime.context import Context

_ITEM_WORK = 0.03  # enough to dwarf the cost of handing a pool an item
ITEMS = 24  # in a round, for each of several workers, so that few wait at its end
_ROUND_SHARE = 0.125  # a round splits at most this many nodes for each one solved so far


class Tree:
    """The search tree: its open nodes, and the best bound of its closed regions, all scaled."""

    def __init__(self) -> None:
        self.root_bound = np.inf  # this holds for a coordinated team too
        self.solved = 0
        self.work = 0.0
        self._open: list[tuple[float, int, OpenRegion]] = []
        self._closed = -np.inf
        self._pushed = 0

    @property
    def bound(self) -> float:
        """The most that independent members can guarantee, as far as the tree has proven."""
        if not self.solved:
            return np.inf
        return max(self._closed, -self._open[0][0] if self._open else -np.inf)

    def unfinished(self, cutoff: float) -> bool:
        """Say whether there is a region to split that might hold more than `cutoff`."""
        return not self.solved or bool(self._open and -self._open[0][0] > cutoff)

    def advance(self, relaxation: Relaxation, cutoff: float, context: Context) -> Point | None:
        """Split the nodes with the best bounds, and return the best strategy among the new."""
        if not self.solved:
            point = self._absorb([root(relaxation, context)])
            self.root_bound = self.bound
            return point
        workers = context.pool.workers
        items = ITEMS * workers if workers > 1 else 1
        each = max(1, int(_ITEM_WORK * self.solved / (2 * self.work)))  # a split takes two LPs
        # Early on, only the best nodes are worth splitting: their halves may well be the next best.
        most = max(workers, min(int(_ROUND_SHARE * self.solved), each * items))
        nodes: list[OpenRegion] = []
        while len(nodes) < most and self.unfinished(cutoff):
            nodes.append(heapq.heappop(self._open)[2])
        jobs = [Job(nodes[first::items], cutoff) for first in range(min(items, len(nodes)))]
        return self._absorb(map_within_limits(context, grow, relaxation, jobs))

    def _absorb(self, growths: list[Growth]) -> Point | None:
        points = []
        for growth in growths:
            self._closed = max(self._closed, growth.closed)
            self.solved, self.work = self.solved + growth.solved, self.work + growth.work
            for node in growth.nodes:
                self._pushed += 1
                heapq.heappush(self._open, (-node.bound, self._pushed, node))
                points.append(node.point)
        return max(points, key=lambda point: point.value, default=None)
