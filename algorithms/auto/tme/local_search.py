"""Local search for the TME: climb to a local maximum of what independent members guarantee."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, csr_array

from algorithms.auto.tme.tolerances import FEASIBILITY, RESOLUTION
from algorithms.auto.tme.warm import WarmModel
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.runtime.context import Context, Stop
from algorithms.tme.setting import guaranteed, realized
from games.arrays import Floats, offsets

_MOST_STEPS = 60  # in one climb
_FIRST_RADIUS = 0.25  # of the trust region
_GOOD_STEP = 0.5  # the share of its predicted gain that a step needs for the trust region to grow
_LEAST_SLOPE = 0.01  # a climb ends when it gains less than this share of the gap per unit moved


class Point(NamedTuple):
    """A realization plan for each member, with the value that they guarantee together."""

    value: float  # what `plan` guarantees, in scaled units
    plan: JointPlan


def random_start(game: TermGame, rng: np.random.Generator) -> JointPlan:
    """Draw a random behaviour for each member, and return their realization plans."""
    return realized(game, (rng.random(flow.edges) for flow in game.team.flows))


def perturbed(game: TermGame, plan: JointPlan, rng: np.random.Generator) -> JointPlan:
    """Redraw the behaviour of `plan` at some decisions, and at all that it never reaches.

    The share of the decisions is itself random, and more often small than large.
    """
    share, weights = rng.random() ** 2, []
    for flow, own in zip(game.team.flows, plan, strict=True):
        anew = (rng.random(flow.decisions) < share) | (own[flow.link_edge] < FEASIBILITY)
        weights.append(np.where(np.r_[False, anew.repeat(flow.actions)], rng.random(len(own)), own))
    return realized(game, weights)


def climb(game: TermGame, start: JointPlan, context: Context) -> tuple[Point, float]:
    """Climb from `start` until nothing gains or the run ends; return the best point and work."""
    climber = _Climber(game, start, context)
    with suppress(Stop):
        climber.climb()
    return climber.best, climber.model.work


class _Climber:
    """One climb, which steps by LPs on the payoff linearised at the current plans.

    With all members but one fixed the LP is exact. That alone stalls where only a joint move
    gains, so it is followed by steps of all at once inside a trust region.
    """

    def __init__(self, game: TermGame, start: JointPlan, context: Context) -> None:
        self.best = Point(guaranteed(game, start), start)
        self.model = WarmModel()
        self._game, self._context = game, context
        # The columns are the opponent's values and then the plans, as in `MaxminLP`.
        flows, (opponent,) = game.team.flows, game.opponent.flows
        self._values = opponent.decisions + 1
        self._start = offsets([flow.edges for flow in flows])
        self._member = np.repeat(np.arange(len(flows)), np.diff(self._start))
        blocks = opponent.constraints().T, *(flow.constraints() for flow in flows)
        self._fixed, self._payoff = block_diag(blocks, "coo"), game.payoff.tocoo()
        supply = np.concatenate([np.arange(flow.decisions + 1) == 0 for flow in flows])
        self._rows = np.array([np.r_[np.full(opponent.edges, -np.inf), supply]] * 2)
        self._factors = game.team.sequences[:, self._payoff.row] + self._start[:-1, None]
        self._entries = (
            np.r_[self._fixed.row, np.tile(self._payoff.col, len(flows))],
            np.r_[self._fixed.col, self._values + self._factors.ravel()],
        )

    def climb(self) -> None:
        """Improve `best` by one exact LP for each member, and then by trust-region steps."""
        members, rng = self._game.team.members, self._context.rng
        tolerance = max(_LEAST_SLOPE * self._context.gap / self._game.scale, FEASIBILITY)
        for member in rng.permutation(members):
            self._keep(self._step(self.best.plan, 1.0 * (self._member == member))[0])
        radius = _FIRST_RADIUS
        for _ in range(_MOST_STEPS):
            value = self.best.value
            point, predicted = self._step(self.best.plan, radius)
            if predicted - value <= tolerance * radius or radius < RESOLUTION:
                return self._keep(point)
            if point.value - value < _GOOD_STEP * (predicted - value):
                # The step left a curved ridge. One member's exact reply leads back to it.
                self._keep(point)
                point = self._step(point.plan, 1.0 * (self._member == rng.integers(members)))[0]
            self._keep(point)
            good = point.value - value >= _GOOD_STEP * (predicted - value)
            radius = min(1.0, 2 * radius if good else radius / 2)
        return None

    def _keep(self, point: Point) -> None:
        if point.value >= self.best.value:
            self.best = point

    def _step(self, plan: JointPlan, radius: Floats | float) -> tuple[Point, float]:
        """Return the linear model's best point within `radius` of `plan`, and its value there."""
        game, payoff, centre = self._game, self._payoff, np.concatenate(plan)
        factors = centre[self._factors]
        slopes = [-payoff.data * np.delete(factors, m, 0).prod(axis=0) for m in range(len(plan))]
        data = np.concatenate([self._fixed.data, *slopes])
        matrix = csr_array((data, self._entries), shape=self._fixed.shape)
        # Each member's slopes count the payoff at `plan` once, and it is due only once in all.
        self._rows[1, : payoff.shape[1]] = (1 - len(plan)) * (game.team.reach(plan) @ game.payoff)
        free = np.full(self._values, np.inf)
        bounds = np.r_[-free, np.maximum(centre - radius, 0)], np.r_[free, centre + radius]
        self.model.load(matrix, np.array(bounds), self._rows)
        if (columns := self.model.attempt(self._context)) is None:
            return Point(-np.inf, plan), -np.inf
        moved = realized(game, np.split(columns[self._values :], self._start[1:-1]))
        return Point(guaranteed(game, moved), moved), float(columns[0])
