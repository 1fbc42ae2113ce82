"""Best-first branch and bound over the members' behaviour."""

import heapq

import numpy as np

from algorithms.auto.tme.branching import Growth, Node, grow, root
from algorithms.auto.tme.local_search import Point
from algorithms.auto.tme.relaxation import Relaxation
from algorithms.auto.tme.tasks import spread
from algorithms.runtime.context import Context

_ITEM_WORK = 1.5e6  # enough to dwarf the cost of handing a pool an item
_ITEMS = 24  # in a round, for each of several workers, so that few wait at its end


class Tree:
    """The open nodes, and what is proven of the regions that have none. Bounds are scaled."""

    def __init__(self) -> None:
        self.root_bound = np.inf  # this holds for a coordinated team too
        self.solved = 0
        self.work = 0
        self._open: list[tuple[float, int, Node]] = []
        self._closed = -np.inf
        self._pushed = 0

    @property
    def bound(self) -> float:
        if not self.solved:
            return np.inf
        return max(self._closed, -self._open[0][0] if self._open else -np.inf)

    def unfinished(self, cutoff: float) -> bool:
        """Whether there is a region to split that might hold more than `cutoff`."""
        return not self.solved or bool(self._open and -self._open[0][0] > cutoff)

    def advance(self, relaxation: Relaxation, cutoff: float, context: Context) -> Point | None:
        """Split the nodes with the best bounds, and return the best strategy among the new."""
        if not self.solved:
            point = self._absorb([root(relaxation, context)])
            self.root_bound = self.bound
            return point
        workers, each = (
            context.pool.workers,
            max(1, int(_ITEM_WORK * self.solved / (2 * self.work))),
        )
        # Early on, only the best nodes are worth splitting: their halves may well be the next best.
        most = max(workers, min(self.solved // 8, each * workers * (_ITEMS if workers > 1 else 3)))
        nodes: list[Node] = []
        while len(nodes) < most and self.unfinished(cutoff):
            nodes.append(heapq.heappop(self._open)[2])
        each = min(each, max(1, len(nodes) // (4 * workers)))
        jobs = [(nodes[first : first + each], cutoff) for first in range(0, len(nodes), each)]
        return self._absorb(spread(context, grow, relaxation, jobs))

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
