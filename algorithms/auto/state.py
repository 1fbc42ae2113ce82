"""The two sides together, and each one's replies to the other's plan. Values are scaled."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np

from algorithms.auto.settings import Settings
from algorithms.auto.side import FullSide, Proof, RealizationPlan
from algorithms.auto.team import TeamSide
from algorithms.generation.seeding import self_play_plans
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.numerics import costs
from algorithms.numerics.graph import Graph
from algorithms.numerics.sparse import Sparse, combine_rows, transposed
from algorithms.runtime import parallel
from algorithms.runtime.bounds import SIDES
from algorithms.runtime.context import Context
from algorithms.runtime.methods import record
from algorithms.runtime.pool import Result
from games.arrays import Floats

_NOISE = 1e-14  # the finest gap that is aimed at: a smaller one may be rounding error
_TARGET = 0.9  # of the wanted gap: a reply that gains less than this is not worth another round
_PASSES = 8  # over each graph, in each round


class EngineState:
    """The game, its two sides with their latest plans, and what has been proven of those."""

    def __init__(self, game: TermGame, context: Context, settings: Settings) -> None:
        self.game, self.context, self.settings = game, context, settings
        payoff = Sparse.of(game.payoff)
        self.payoffs = transposed(payoff), payoff.negated()  # [rival's terms, own terms]
        self.sides = self._built_sides()
        self.wanted = max(context.gap / game.scale, _NOISE)  # the gap
        self.secured = [-math.inf, -math.inf]  # the most that each side's plan was proven to earn
        self.proofs: list[list[Proof]] = [[], []]  # of each side's plans, in the last round
        self.work = 0.0  # of the run so far
        self.round_work = self._overhead  # of the last round, besides its master's step

    @property
    def gap(self) -> float:
        """The estimated duality gap: the sum of both sides' best known reply values.

        It may be too small, so it is never reported as a bound.
        """
        return self.sides[0].value + self.sides[1].value

    @property
    def closed(self) -> bool:
        """Whether plans within the gap were found, even if they could not be returned."""
        return -sum(self.secured) <= self.wanted / 2

    def objective(self, own: int, rival: RealizationPlan) -> Floats:
        """Return what each of a side's terms earns against the `rival` plan."""
        return combine_rows(self.payoffs[own], rival.reach)

    def on_both_sides(self, function: Callable[[int], Result]) -> list[Result]:
        """Return `function` of each side's number: at once, if both have large enough graphs."""
        return parallel.each(function, SIDES, 2 * min(side.graph.work for side in self.sides))

    def price(self, busy: float, step_work: float) -> None:
        """Find replies to both plans, after a master's step that cost `step_work`.

        An expensive search is made only if the cheap ones leave the plans looking good enough.
        """
        sides, before = self.sides, sum(side.work for side in self.sides)

        def search(own: int) -> float:
            return sides[own].search(self.objective(own, sides[1 - own].plan), busy, step_work)

        for own, bound in enumerate(self.on_both_sides(search)):
            self.secured[1 - own] = max(self.secured[1 - own], -bound)
        for own, side in enumerate(sides):
            floor = max(self.secured[own], -sides[1 - own].value)
            proofs = side.prove(sides[1 - own].plan, floor + _TARGET * self.wanted, self.work)
            self.secured[1 - own] = max([self.secured[1 - own], *(-p.bound for p in proofs)])
            self.proofs[1 - own] = proofs
        self.round_work = self._overhead + sum(side.work for side in sides) - before
        self.work += step_work + self.round_work

    @property
    def _overhead(self) -> float:
        """The work of a round apart from its master and its searches."""
        passes = _PASSES * sum(side.graph.work for side in self.sides)
        return costs.PYTHON_ROUND + passes + 2 * costs.SPARSE_ENTRY * self.payoffs[0].entries

    def _built_sides(self) -> list[FullSide]:
        """Build both sides, at once if they are teams, each with its own random numbers."""
        terms, context = (self.game.team, self.game.opponent), self.context
        contexts, at_once = [context, context], min(side.members for side in terms) > 1
        if at_once and context.pool.workers > 1:
            contexts = [cast(Context, _WithOwnRandom(context, rng)) for rng in context.rng.spawn(2)]

        def built(own: int) -> FullSide:
            if terms[own].members == 1:
                return FullSide(terms[own], Graph.of(terms[own].flows[0]))
            seeds = partial(self._seeds, own, contexts[own])
            return TeamSide(terms[own], contexts[own], self.settings, seeds)

        return parallel.each(built, SIDES, math.inf if at_once else 0.0)

    def _seeds(self, own: int, context: Context) -> list[JointPlan]:
        game, iterations = self.game.swapped() if own else self.game, self.settings.seeding
        with record(context, "seeding", iterations * costs.SPARSE_ENTRY * game.payoff.nnz):
            # So few iterations make better seeds in one run than in a short run for each worker.
            return self_play_plans(game, context, iterations, shared=False)


class _WithOwnRandom:
    """A view of a run's context whose random numbers no other thread draws from."""

    def __init__(self, context: Context, rng: np.random.Generator) -> None:
        self._context, self.rng = context, rng

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)
