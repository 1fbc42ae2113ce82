"""The search of one part of a game: climbs from below, and a tree from above."""

from functools import cached_property

import numpy as np

from algorithms.auto.tme.cloning import cloned_bound
from algorithms.auto.tme.local_search import Point, climb, random_start, shaken
from algorithms.auto.tme.relaxation import Relaxation
from algorithms.auto.tme.tasks import spread
from algorithms.auto.tme.tree import Tree
from algorithms.auto.tme.warm import pivoting
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.runtime.context import Context
from algorithms.tme.setting import guaranteed

_LEAST_SHARE = 0.03  # of the tree's work that goes to climbs
_MOST_CLIMBS = 8  # in a round, for each worker


class Search:
    """Shares the work between climbs and the tree by counting pivots, which no clock affects.

    It is finished when no region can beat `best` by more than `tolerance`, in scaled units.
    """

    def __init__(self, game: TermGame, context: Context, tolerance: float) -> None:
        uniform = tuple(flow.uniform() for flow in game.team.flows)
        self.best, self.tree = Point(guaranteed(game, uniform), uniform), Tree()
        self._game, self._context, self._tolerance = game, context, tolerance
        self._lead: JointPlan | None = None  # a start that the tree suggests
        self._climbs = self._climbing = 0  # how many so far, and their work
        self._confidence = 0.0  # that no climb will beat the best: the more, the fewer are made
        # The climbs get as much work ahead of the root's LP as that is likely to take.
        rows = game.team.terms * 2**game.team.members
        self._head_start = pivoting(rows // 3, rows)
        # Each member's clone is tried once the tree has cost as much as its LP is likely to.
        sizes = [rows * flow.edges for flow in game.team.flows]
        self._clones = sorted((pivoting(n // 3, n), m) for m, n in enumerate(sizes) if n > rows)
        self._cloned = np.inf

    @property
    def bound(self) -> float:
        return min(self.tree.bound, self._cloned)

    @property
    def work(self) -> int:
        return self._climbing + self.tree.work

    @property
    def unfinished(self) -> bool:
        return self._cloned > self._cutoff and self.tree.unfinished(self._cutoff)

    @property
    def urgency(self) -> tuple[float, int]:
        """Among searches, the one with the widest gap goes next, or else the least climbed."""
        return self.bound - self.best.value, -self._climbing

    def advance(self) -> int:
        """Make a round of climbs or of splits, and return the number of climbs or new nodes."""
        share = max(_LEAST_SHARE, 1 / (1 + self._confidence))
        if (owed := share * (self._head_start + self.tree.work) - self._climbing) > 0:
            return self._climb(owed)
        if self._clones and self._clones[0][0] <= self.tree.work:
            with self._context.phase("master"):
                bound = cloned_bound(self._game, self._clones.pop(0)[1], self._context)
            self._cloned = min(self._cloned, bound)
            return 1
        return self._branch()

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self._game, self._context)

    @property
    def _cutoff(self) -> float:
        return self.best.value + self._tolerance

    def _climb(self, owed: float) -> int:
        context, rng, count = self._context, self._context.rng, self._context.pool.workers
        if count > 1 and self._climbing:
            # Climbs vary in length, so in a round of one each most workers would wait.
            due = int(owed * self._climbs / self._climbing)
            count = max(count, min(due, self._climbs // 2, _MOST_CLIMBS * count))
        fresh = [not self._climbing or rng.random() < 0.5 for _ in range(count)]
        starts = [self._start() if f else shaken(self._game, self.best.plan, rng) for f in fresh]
        with context.phase("seeding"):
            climbs = spread(context, climb, self._game, starts)
        for (point, work), new in zip(climbs, fresh, strict=True):
            # Coming upon the best again from afar says much more than failing to beat it.
            again = new and point.value > self.best.value - self._tolerance
            self._confidence += 1.0 if again else 0.01
            self._climbing += work
            self._keep(point)
        self._climbs += count
        return count

    def _start(self) -> JointPlan:
        rng, lead, self._lead = self._context.rng, self._lead, None
        return lead if lead and rng.random() < 0.5 else random_start(self._game, rng)

    def _branch(self) -> int:
        solved = self.tree.solved
        with self._context.phase("master"):
            point = self.tree.advance(self._relaxation, self._cutoff, self._context)
        if point:
            self._lead = point.plan
            self._keep(point)
        return self.tree.solved - solved

    def _keep(self, point: Point) -> None:
        if point.value > self._cutoff:
            self._confidence = 0.0
        if point.value >= self.best.value:
            self.best = point
