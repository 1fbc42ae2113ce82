"""The search of one part of a game: climbs from below, and a tree from above."""

from functools import cached_property

import numpy as np

from algorithms.auto.tme.cloning import cloned_bound
from algorithms.auto.tme.local_search import Point, climb, perturbed, random_start
from algorithms.auto.tme.relaxation import Relaxation
from algorithms.auto.tme.simplex import simplex_work
from algorithms.auto.tme.symmetry import with_symmetry_broken
from algorithms.auto.tme.tasks import map_within_limits
from algorithms.auto.tme.tolerances import NOISE
from algorithms.auto.tme.tree import ITEMS, Tree
from algorithms.auto.tme.warm import highs_work
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.runtime.context import Context
from algorithms.runtime.methods import record, win
from algorithms.tme.setting import guaranteed

_LEAST_SHARE = 0.03  # of the tree's work that goes to climbs
_WEAK_EVIDENCE = 0.01  # what a climb adds to the confidence, unless it finds the best anew

# The methods' names in `details["methods"]` and in the log.
_LOCAL_SEARCH, _CLONING, _BRANCHING = "tme-local-search", "tme-cloning", "tme-branch-and-bound"


class Search:
    """The search of one part, which divides its counted work among climbs, clones and the tree.

    It is finished when no region can beat `best` by more than `tolerance`, in scaled units.
    """

    def __init__(self, game: TermGame, context: Context, tolerance: float) -> None:
        uniform = tuple(flow.uniform() for flow in game.team.flows)
        self.best, self.tree = Point(guaranteed(game, uniform), uniform), Tree()
        self._game, self._context, self._tolerance = game, context, tolerance
        self._lead: JointPlan | None = None  # a start that the tree suggests
        self.method = _LOCAL_SEARCH  # that of the last round
        self._climbs, self._climbing = 0, 0.0  # how many so far, and their work
        self._confidence = 0.0  # that no climb will beat the best: the more, the fewer are made
        # The climbs get as much work ahead of the root's LP as that is likely to take.
        # A first LP takes about as many pivots as it has rows.
        rows = game.team.terms * 2**game.team.members
        self._head_start = simplex_work(rows, rows)
        # Each member's clone is tried once the tree has cost as much as its LP is likely to.
        sizes = [rows * flow.edges for flow in game.team.flows]
        self._clones = sorted((highs_work(n // 2, n), m) for m, n in enumerate(sizes) if n > rows)
        self._cloned = np.inf

    @property
    def bound(self) -> float:
        """The best proven upper bound on the part's value, in scaled units."""
        return min(self.tree.bound, self._cloned)

    @property
    def work(self) -> float:
        """The counted work of the climbs and the tree so far."""
        return self._climbing + self.tree.work

    @property
    def unfinished(self) -> bool:
        """Whether some region that can be split might still beat `best` by the tolerance."""
        return self._cloned > self._cutoff and self.tree.unfinished(self._cutoff)

    @property
    def urgency(self) -> tuple[float, float]:
        """Among searches, the one with the widest gap goes next, or else the least climbed."""
        return self.bound - self.best.value, -self._climbing

    def advance(self) -> int:
        """Run one round of the method that is due, and return its number of climbs or LPs."""
        before = self.best.value, self.bound
        share = max(_LEAST_SHARE, 1 / (1 + self._confidence))
        if (owed := share * (self._head_start + self.tree.work) - self._climbing) > 0:
            self.method, iterations = _LOCAL_SEARCH, self._climb(owed)
        elif self._clones and self._clones[0][0] <= self.tree.work:
            self.method, iterations = _CLONING, self._clone()
        else:
            self.method, iterations = _BRANCHING, self._branch()
        if self.best.value > before[0] + NOISE or self.bound < before[1] - NOISE:
            win(self._context, self.method)
        return iterations

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(with_symmetry_broken(self._game, self._context), self._context)

    @property
    def _cutoff(self) -> float:
        return self.best.value + self._tolerance

    def _climb(self, owed: float) -> int:
        context, rng, count = self._context, self._context.rng, self._context.pool.workers
        if count > 1 and self._climbing:
            # Climbs vary in length, so in a round of one each most workers would wait.
            due = int(owed * self._climbs / self._climbing)
            count = max(count, min(due, self._climbs // 2, ITEMS * count))
        # Fresh starts alternate with perturbations of the best plan.
        fresh = [(self._climbs + at) % 2 == 0 for at in range(count)]
        starts = [self._start() if f else perturbed(self._game, self.best.plan, rng) for f in fresh]
        with context.phase("seeding"), record(context, _LOCAL_SEARCH) as call:
            climbs = map_within_limits(context, climb, self._game, starts)
            call.work = sum(work for _, work in climbs)
        for (point, work), new in zip(climbs, fresh, strict=True):
            # Coming upon the best again from afar says much more than failing to beat it.
            again = new and point.value > self.best.value - self._tolerance
            self._confidence += 1.0 if again else _WEAK_EVIDENCE
            self._climbing += work
            self._keep(point)
        self._climbs += count
        return count

    def _start(self) -> JointPlan:
        """Return a fresh start: at random, or as often the tree's suggestion if there is one."""
        rng, lead, self._lead = self._context.rng, self._lead, None
        return lead if lead and rng.integers(2) else random_start(self._game, rng)

    def _clone(self) -> int:
        context, (forecast, member) = self._context, self._clones.pop(0)
        with context.phase("master"), record(context, _CLONING, forecast):
            self._cloned = min(
                self._cloned, cloned_bound(self._game, member, context, self._cutoff)
            )
        return 1

    def _branch(self) -> int:
        context, solved, work = self._context, self.tree.solved, self.tree.work
        with context.phase("master"), record(context, _BRANCHING) as call:
            point = self.tree.advance(self._relaxation, self._cutoff, context)
            call.work = self.tree.work - work
        if point:
            self._lead = point.plan
            self._keep(point)
        return self.tree.solved - solved

    def _keep(self, point: Point) -> None:
        if point.value > self._cutoff:
            self._confidence = 0.0
        if point.value >= self.best.value:
            self.best = point
