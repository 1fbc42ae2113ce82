"""The default TME solver: local search from below; TMECor, then branch and bound, from above."""

from functools import cached_property

import numpy as np

from algorithms.context import Context
from algorithms.problem import Problem
from algorithms.strategy import JointPlan
from algorithms.tme import unique_path_lp
from algorithms.tme.coordinated import Coordinated
from algorithms.tme.local_search import Point, climb, random_start, shaken
from algorithms.tme.relaxation import Relaxation
from algorithms.tme.setting import Setting
from algorithms.tme.tasks import spread
from algorithms.tme.tree import Tree
from algorithms.tme.unique_path import has_unique_path
from algorithms.tme.warm import pivoting

_RESOLUTION = 1e-8  # of the LPs, in scaled units
_LEAST_SHARE = 0.03  # of the tree's work that goes to climbs


def solve(problem: Problem, context: Context) -> None:
    if has_unique_path(problem) and len(problem.opponents) == 1:
        context.details["coordination_value"] = [0.0, 0.0]
        return unique_path_lp.solve(problem, context)
    return _Search(problem, context).run()


class _Search:
    """Shares the work between climbs and the tree by counting pivots, which no clock affects."""

    def __init__(self, problem: Problem, context: Context) -> None:
        self._context = context
        self._setting = Setting.of(problem, context, prune=True)
        self._game = game = self._setting.game
        self._tolerance = max(0.99 * context.gap / game.scale, _RESOLUTION)
        self._coordinated = Coordinated(problem, context, seconds=2 + game.team.terms / 500)
        self._best, self._tree = context.restore("tme") or (Point(-np.inf, ()), Tree())
        self._lead: JointPlan | None = None  # a start that the tree suggests
        self._climbing = 0  # work so far
        self._confidence = 0.0  # that no climb will beat the best: the more, the fewer are made
        # The climbs get as much work ahead of the root's LP as that is likely to take.
        rows = game.team.terms * 2**game.team.members
        self._head_start = pivoting(rows // 3, rows)

    def run(self) -> None:
        context, tree = self._context, self._tree
        try:
            self._offer(self._best)
            self._climb()
            while tree.unfinished(self._cutoff):
                self._coordinated.advance()
                share = max(_LEAST_SHARE, 1 / (1 + self._confidence))
                if self._climbing < share * (self._head_start + tree.work):
                    self._climb()
                else:
                    self._branch()
                context.checkpoint("tme", lambda: (self._best, tree))
            self._setting.offer_bound(context, tree.bound)
        finally:
            low, high = self._coordinated.lower, self._coordinated.upper
            high = min(high, self._game.value(tree.root_bound))
            worth = low - context.upper, high - context.lower
            context.details["coordination_value"] = [max(0.0, end) for end in worth]
            context.details["nodes"] = tree.solved

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self._game, self._context)

    @property
    def _cutoff(self) -> float:
        """A region is closed when its bound is no more than this."""
        return self._best.value + self._tolerance

    def _climb(self) -> None:
        context, rng = self._context, self._context.rng
        fresh = [not self._best.plan or rng.random() < 0.5 for _ in range(context.pool.workers)]
        starts = [
            self._start() if new else shaken(self._game, self._best.plan, rng) for new in fresh
        ]
        with context.phase("seeding"):
            climbs = spread(context, climb, self._game, starts)
        for (point, work), new in zip(climbs, fresh, strict=True):
            # Coming upon the best again from afar says much more than failing to beat it.
            again = new and point.value > self._best.value - self._tolerance
            self._confidence += 1.0 if again else 0.01
            self._climbing += work
            self._offer(point)
        context.report(iterations=len(starts))

    def _start(self) -> JointPlan:
        rng, lead, self._lead = self._context.rng, self._lead, None
        return lead if lead and rng.random() < 0.5 else random_start(self._game, rng)

    def _branch(self) -> None:
        context, tree, solved = self._context, self._tree, self._tree.solved
        with context.phase("master"):
            point = tree.advance(self._relaxation, self._cutoff, context)
        if point:
            self._lead = point.plan
            self._offer(point)
        self._setting.offer_bound(context, tree.bound)
        context.report(iterations=tree.solved - solved)

    def _offer(self, point: Point) -> None:
        if point.value > self._cutoff:
            self._confidence = 0.0
        if point.plan and point.value >= self._best.value:
            self._best = point
            self._setting.offer(self._context, point.plan)
