"""Best-first branch and bound over the members' behaviour."""

import heapq

import numpy as np

from algorithms.auto.tme.branching import Growth, Node, grow, root
from algorithms.auto.tme.local_search import Point
from algorithms.auto.tme.relaxation import Relaxation
from algorithms.auto.tme.tasks import spread
from algorithms.running.context import Context

_TASK_WORK = 5e6  # enough to dwarf the cost of sending a task to another process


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
        # Early on, only the best nodes are worth splitting: their halves may well be the next best.
        each = max(1, min(self.solved // 8, int(_TASK_WORK * self.solved / (2 * self.work))))
        nodes: list[Node] = []
        while len(nodes) < each * context.pool.workers and self.unfinished(cutoff):
            nodes.append(heapq.heappop(self._open)[2])
        tasks = min(len(nodes), context.pool.workers)
        jobs = [(nodes[task::tasks], cutoff) for task in range(tasks)]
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
