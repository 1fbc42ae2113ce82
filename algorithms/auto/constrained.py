"""TMECor with linear constraints: they join the master, and their multipliers join the pricing.

A constraint bounds members' sequence probabilities over the team's whole lottery. Each such
sequence becomes a term of its own, so that it is linear in the flow through the belief DAG and
the oracles price it like any payoff.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array, hstack

from algorithms.constraints.lp import add_multipliers
from algorithms.constraints.region import PRECISE, Region
from algorithms.generation.loop import Restricted, generate
from algorithms.generation.masters.dag import DagMaster
from algorithms.generation.seeding import self_play
from algorithms.model.audit import leaf_sequences, with_leaves
from algorithms.model.guarantee import guarantee
from algorithms.model.problem import Problem
from algorithms.model.strategy import JointPlan, Strategy
from algorithms.model.terms import Side, TermGame
from algorithms.response.layered import LayeredOracle, exact_oracle
from algorithms.running.context import Context, Unsupported
from games.arrays import Floats

_SEEDS = 20
_NEGLIGIBLE = 1e-13


def solve(problem: Problem, context: Context) -> None:
    if len(problem.opponents) > 1:
        raise Unsupported("constraints are supported against one opponent only")
    if problem.convex:
        raise Unsupported("a game with a team takes only linear constraints")
    ours, theirs = (
        Region(problem.flows(side), restriction, context)
        for side, restriction in zip(problem.sides, problem.restrictions, strict=True)
    )
    team = Strategy.independent(problem.team, ours.split(ours.anchor))
    opponent = Strategy.independent(problem.opponents, [theirs.anchor])
    context.offer(lower=guarantee(problem, team), team=team)
    context.offer(upper=-guarantee(problem.swapped(), opponent), opponent=opponent)

    game, excess = _terms(problem, ours)
    master = ConstrainedMaster(game, excess, ours, theirs, context)
    master.add(self_play(game, context, _SEEDS))
    if ours.restriction:  # the master must be feasible from the start
        master.add(_pure_plans(game.team, ours.split(ours.anchor)))
    oracle = LayeredOracle(game.team, context, exact_oracle(game.team, context, master.dag.states))
    try:
        generate(master.lagrangian, context, master, oracle)
    finally:
        master.note_multipliers()


class ConstrainedMaster(DagMaster):
    """The restricted belief DAG's LP, with both sides' constraints.

    The team's multipliers act as further sequences of the opponent, with minus the excess as
    their payoff. That game is `lagrangian`, and pricing in it gives the upper bound.
    """

    def __init__(
        self, game: TermGame, excess: csr_array, ours: Region, theirs: Region, context: Context
    ) -> None:
        self.lagrangian = replace(game, payoff=hstack([game.payoff, -excess], format="csr"))
        super().__init__(self.lagrangian, context)
        self._payoff, self._regions = game.payoff, (ours, theirs)
        (self._flow,), (reduced,) = game.opponent.flows, game.opponent.reduced
        self._their_rows = theirs.matrix @ _selection(reduced, self._flow.edges)
        self._lp.model.configure(**PRECISE)
        self._their_multipliers = add_multipliers(self._lp.model, self._their_rows, theirs.bounds)
        # The team's inequalities come right after the rows of the opponent's own sequences.
        self._lp.model.add_rows(-np.inf, 0.0, csr_array((excess.shape[1], 1)))
        self._bounds = context.lower, context.upper
        self._multipliers = [np.zeros(len(region.norm)) for region in self._regions]

    def solve(self) -> Restricted:
        self.note_multipliers()
        self._extend()
        primal, dual = self._lp.model.solve(self._context)
        edges = self._flow.edges
        ours = np.maximum(dual[edges : self.lagrangian.payoff.shape[1]], 0.0)
        theirs = np.maximum(primal[self._their_multipliers], 0.0)
        self._multipliers = [ours, theirs]
        view = self.dag.view()
        plan = view.flow.realize(np.r_[1.0, primal[self._their_multipliers.stop :][view.edges]])
        loss = plan @ view.terms() @ self._payoff + theirs @ self._their_rows
        lower = -self._flow.best_response(-loss)[0] - theirs @ self._regions[1].bounds
        reply = np.r_[self._flow.realize(dual[:edges]), ours]
        return Restricted(float(lower), partial(view.strategy, plan), reply)

    def note_multipliers(self) -> None:
        """Record those behind a bound that the last solve improved."""
        context, (lower, upper) = self._context, self._bounds
        self._bounds = context.lower, context.upper
        improved = context.upper < upper, context.lower > lower
        for region, multipliers, new in zip(
            self._regions, self._multipliers, improved, strict=True
        ):
            if new:
                prices = region.restriction.shadow_prices(
                    multipliers / region.norm * self._game.scale
                )
                context.details.setdefault("multipliers", {}).update(prices)


def _terms(problem: Problem, region: Region) -> tuple[TermGame, csr_array]:
    """The game with a term for each constrained sequence, and the excess [terms, inequalities]."""
    entries = np.union1d(region.matrix.indices, [0])  # entry 0 is always played: it takes the bound
    shifted = replace(problem, payoff=problem.payoff - problem.shift)
    extended = with_leaves(
        shifted, leaf_sequences(problem, problem.team, entries), np.zeros(len(entries))
    )
    game = replace(TermGame.of(extended), shift=problem.shift)
    terms = Side.of(extended.game, problem.team)[1][problem.game.leaves :][: len(entries)]
    bounds = csr_array(region.bounds[:, None]) @ _selection(np.zeros(1, int), len(entries))
    excess = (region.matrix[:, entries] - bounds) @ _selection(terms, game.team.terms)
    return game, csr_array(excess.T)


def _pure_plans(side: Side, plan: Sequence[Floats]) -> list[JointPlan]:
    """Pure joint plans on `side`'s sequences that mix to each member's realization `plan`."""
    left = [np.zeros(flow.edges) for flow in side.flows]
    for own, reduced, given in zip(left, side.reduced, plan, strict=True):
        own[reduced] = given
    plans, share = [], math.inf
    while left[0][0] > _NEGLIGIBLE and share > _NEGLIGIBLE:
        pure = tuple(
            flow.best_response(np.where(own > _NEGLIGIBLE, 0.0, -1.0))[1]
            for flow, own in zip(side.flows, left, strict=True)
        )
        share = min(own[played > 0].min() for own, played in zip(left, pure, strict=True))
        left = [own - share * played for own, played in zip(left, pure, strict=True)]
        plans.append(pure)
    return plans


def _selection(columns: np.ndarray, size: int) -> csr_array:
    """The matrix [len(columns), size] with a 1 in each row, at its entry of `columns`."""
    rows = np.arange(len(columns))
    return csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(rows), size))
