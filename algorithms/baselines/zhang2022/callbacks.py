"""The callbacks that connect a solver's spatial branch and bound to the run."""

import math
from collections.abc import Iterable

from algorithms.baselines.search_bound import SearchedBound
from algorithms.baselines.zhang2022.bilinear import Bilinear
from algorithms.baselines.zhang2022.polishing import polished
from algorithms.model.terms import TermGame
from algorithms.numerics.lp.mip import Outcome, cost_scale
from algorithms.runtime.context import Context, Stop
from algorithms.tme.setting import offer_plan
from games.arrays import Floats


class SearchCallbacks:
    """Passes the solver's strategies and bounds to the run, and stops it by raising `Stop`.

    Each search node counts as an iteration. The solver's own gap is not used, since its incumbent
    may be slightly infeasible.
    """

    def __init__(
        self,
        game: TermGame,
        bilinear: Bilinear,
        context: Context,
        bound: SearchedBound,
        margin: float,
        cost: Floats,
    ) -> None:
        self._game, self._bilinear, self._context = game, bilinear, context
        self._bound, self._margin, self._scale = bound, margin, cost_scale(cost)
        self.cost = cost * self._scale  # as the solver is to have it
        self._traced = math.inf  # the gap at the last step
        self._scored = 0

    def offer(self, solutions: Iterable[Floats], bound: float) -> None:
        """Offer the strategy in each of `solutions`, and the solver's dual `bound`."""
        for solution in solutions:
            offer_plan(self._game, self._context, self._bilinear.plan(solution))
        self._bound.offer(Outcome([], bound / self._scale + self._margin, False, self._margin))

    def on_progress(
        self, solutions: Iterable[Floats] = (), bound: float = math.inf, nodes: int = 0
    ) -> None:
        """`offer`, count the `nodes` solved since the last call, and stop if the gap has closed."""
        context = self._context
        context.iterations += nodes
        self.offer(solutions, bound)
        if stop := Stop("optimal") if context.closed else self._bound.reason_to_stop():
            raise stop
        if context.upper - context.lower < 0.99 * self._traced:
            self._traced = context.upper - context.lower
            context.record_step()

    def score(self, relaxed: Floats) -> Floats | None:
        """Try the members' plans in a `relaxed` solution; return a feasible one if they are best.

        A relaxed solution violates the products, but each member's part of it is a strategy. Local
        search improves it if it is a new incumbent, and otherwise at every power of two of the
        calls.
        """
        game, context, plan = self._game, self._context, self._bilinear.plan(relaxed)
        best, self._scored = context.lower, self._scored + 1
        offer_plan(game, context, plan)
        if context.lower > best or self._scored.bit_count() == 1:
            offer_plan(game, context, plan := polished(game, plan, context))
        self.on_progress()
        return self._bilinear.solution(plan) if context.lower > best else None
