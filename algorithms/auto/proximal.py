"""A stabilised master: a proximal bundle method on the restricted belief DAG."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithms.auto.restricted import Column, Contracted, RestrictedDag
from algorithms.generation.loop import Restricted
from algorithms.numerics.highs import SolverError
from algorithms.numerics.maxmin import MaxminLP
from algorithms.numerics.proximal import proximal_step
from algorithms.running.context import Context, Stop
from games.arrays import Bools, Floats

_PLAYED = 1e-3  # edges with more flow than this start in the working set
_BUSY = 1e-6  # beliefs with more flow than this are priced
_TRACE = 1e-7  # an interior point plays every edge; less flow than this is dropped
_FIRST_STIFFNESS = 0.01  # as a share of the restricted game's gap
_SOFTEN = 0.1
_SOFTEST = 1e-11  # the interior-point method resolves no less
_OVERRUN = 0.5  # seconds past the time limit that a step, which cannot be stopped, may take
_INTERIM = 10  # a step's lottery is at most the longest allowed over this; it is seldom the last


class ProximalMaster:
    """Solves over a working set of the DAG's edges, with the opponent held near their best plan.

    That centre moves whenever a step proves better. The hold softens whenever it, more than any
    missing edge, is what keeps the bounds apart.
    """

    def __init__(self, restricted: RestrictedDag, context: Context) -> None:
        self._restricted = restricted
        self._context = context
        value, behaviour = restricted.best_response(restricted.centre)
        view = restricted.whole
        gap = value - restricted.guarantee(view, restricted.played(view))
        self._stiffness = max(_FIRST_STIFFNESS * gap, _SOFTEST)
        self._working = self._completed(restricted.play > _PLAYED, behaviour)
        self._best: Restricted | None = None
        self._best_flow: tuple[Contracted, Floats] | None = None  # the best, before any rounding
        self.lower = -np.inf  # the best guarantee of a flow, however long its lottery
        self._step = restricted.centre
        self._seconds = 0.0  # that the last step took
        self._expected = 0.0  # what the working set earns against the step
        self._slack = 0.0  # how far the hold keeps the team's guarantee below that

    @property
    def closed(self) -> bool:
        """Whether some flow is within the gap of the upper bound."""
        return (
            self._context.upper - self._restricted.game.value(self.lower) <= self._context.gap / 2
        )

    def solve(self) -> Restricted:
        restricted, context = self._restricted, self._context
        if self._seconds > context.seconds_left + _OVERRUN:
            raise Stop("time_limit", "another step would pass the time limit")
        began, game = context.clock.seconds, restricted.contracted(self._working)
        plan, self._step = proximal_step(
            game.flow, restricted.opponent, game.payoff, restricted.centre, self._stiffness
        )
        self._seconds = context.clock.seconds - began
        restricted.remember(game.view, game.spread @ plan)
        self._expected = game.flow.best_response(game.payoff @ self._step)[0]
        unrounded = restricted.guarantee(game.view, game.spread @ plan)
        self._slack = self._expected - unrounded
        plan = game.flow.realize(plan * (plan > min(_TRACE, self._slack / 100)))
        if unrounded > self.lower:
            self.lower, self._best_flow = unrounded, (game, plan)
        outcome = restricted.outcome(
            game, plan, self._step, restricted.longest_lottery // _INTERIM + 1
        )
        if self._best is None or outcome.lower > self._best.lower:
            self._best = outcome
        return replace(self._best, opponent=self._step)

    def add(self, columns: Sequence[Column]) -> bool:
        restricted = self._restricted
        restricted.add(columns, _BUSY)
        value, behaviour = restricted.best_response(self._step)
        if value < restricted.best_response(restricted.centre)[0]:
            restricted.centre = self._step
        before = restricted.padded(self._working)
        self._working = before | self._replies(behaviour)
        if value - self._expected <= self._slack or (self._working == before).all():
            self._stiffness *= _SOFTEN
        return self._stiffness >= _SOFTEST and not self.closed

    def vertex(self) -> Restricted | None:
        """The best strategy on the edges of the best one so far, as a vertex of the LP.

        That is exact where the steps were approximate, and a far shorter lottery.
        """
        restricted = self._restricted
        if self._best_flow is None:
            return None
        game, plan = self._best_flow
        game = restricted.contracted(restricted.by_edge(game.view, game.spread @ plan) > 0)
        program = MaxminLP(restricted.opponent)
        program.add_flow(game.flow, game.payoff)
        try:
            weights, opponent = program.solve(self._context)
        except SolverError:
            return None  # the steps' own strategy stands
        return restricted.outcome(game, game.flow.realize(weights), opponent)

    def _replies(self, behaviour: Floats) -> Bools:
        """The edges that `behaviour` plays from each busy belief on."""
        restricted = self._restricted
        view = restricted.whole
        sources = np.isin(view.beliefs, restricted.busy_beliefs(_BUSY))
        return restricted.by_edge(view, view.flow.reachable(behaviour, sources))

    def _completed(self, chosen: Bools, behaviour: Floats) -> Bools:
        """The `chosen` edges that can be reached, and `behaviour` at beliefs that have none."""
        view = self._restricted.whole
        weights = np.concatenate(([1.0], chosen[view.edges]))
        covered = np.add.reduceat(weights, view.flow.first_edge[:-1]) > 0
        weights[1:] += behaviour[1:] * np.repeat(~covered, view.flow.actions)
        return self._restricted.by_edge(view, view.flow.realize(weights) > 0)
