"""Linear constraints, as rows of the engine's game.

Each inequality on one side becomes a decision of the other: waive it, or collect a penalty for each
unit by which it is broken. The chance of collecting, times the penalty, is its Lagrange multiplier.
With a penalty above the true multipliers the equilibria are those of the constrained game, so the
masters and oracles need know nothing of constraints. Only the extraction of strategies does.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from algorithms.auto import engine
from algorithms.auto.settings import Settings
from algorithms.auto.side import RealizationPlan
from algorithms.auto.state import EngineState
from algorithms.auto.strategies import StrategyExtractor
from algorithms.constraints.region import TOLERANCE, Region
from algorithms.model.audit import leaf_sequences, with_leaves
from algorithms.model.guarantee import guarantee
from algorithms.model.problem import Problem
from algorithms.model.strategy import Strategy
from algorithms.model.terms import Side, TermGame
from algorithms.runtime.bounds import SIDES
from algorithms.runtime.context import Context
from games.arrays import Floats, frozen
from games.flow import Flow

_RAISE = 16.0  # the factor by which a penalty that proves too low is raised


class _PenaltyTooLow(Exception):
    """Breaking a constraint pays, even with its penalty."""


def solve(problem: Problem, context: Context, settings: Settings) -> None:
    """Run the engine on the game with penalties, and again with a higher one while need be."""
    regions = [
        Region(problem.flows(side), restriction, context) if restriction else None
        for side, restriction in zip(problem.sides, problem.restrictions, strict=True)
    ]
    anchors = [
        Strategy.independent(side, region.split(region.anchor)) if region else problem.uniform(side)
        for side, region in zip(problem.sides, regions, strict=True)
    ]
    floors = guarantee(problem, anchors[0]), -guarantee(problem.swapped(), anchors[1])
    context.offer(lower=floors[0], team=anchors[0], upper=floors[1], opponent=anchors[1])
    saved, spread = context.restore(engine.CHECKPOINT), problem.spread or 1.0
    penalty = saved.penalty if saved else settings.penalty * spread
    while penalty * np.finfo(float).eps < spread:  # beyond that, the payoffs are lost beside it
        game, collecting = _penalised(problem, regions, penalty)
        extractor = _FeasibleExtractor(game, context, regions, anchors, collecting, penalty)
        context.details["penalty"] = penalty
        try:
            return engine.run(game, context, settings, extractor, saved)
        except _PenaltyTooLow:
            saved, penalty = None, _RAISE * penalty
            context.log(f"breaking a constraint pays, so the penalty is raised to {penalty:.3g}")
    return None


class _FeasibleExtractor(StrategyExtractor):
    """Offers only plans that keep their constraints, with the multipliers behind each bound."""

    _LIKE_REGRET, _LIKE_OTHERS = "ccfr", "constrained-lp"

    def __init__(
        self,
        game: TermGame,
        context: Context,
        regions: Sequence[Region | None],
        anchors: Sequence[Strategy],
        collecting: Sequence[np.ndarray],
        penalty: float,
    ) -> None:
        super().__init__(game, context)
        self._regions, self._anchors = regions, anchors
        self._collecting, self.penalty = collecting, penalty

    def offer_proven(self, state: EngineState, master: str) -> None:
        super().offer_proven(state, master)
        # With a penalty of twice the multipliers, half of what a plan pays shows in the gap.
        broken = sum(
            np.maximum(self._excess(state, own, state.sides[own].plan), 0).sum() for own in SIDES
        )
        paid = broken * self.penalty / state.game.scale
        if not state.context.closed and broken > TOLERANCE and paid / 2 > 2 * state.gap:
            raise _PenaltyTooLow

    def _offer(
        self, state: EngineState, own: int, plan: RealizationPlan, earned: float, tail: float
    ) -> bool:
        side, region = state.sides[own], self._regions[own]
        strategy, repaired = side.strategy(plan), plan.reach
        excess = np.maximum(self._excess(state, own, plan), 0.0)
        if region and excess.max(initial=0.0) > TOLERANCE / 100:
            if region.has_interior:  # then mixing in a little of the anchor repairs the plan
                margin = region.bounds - region.matrix @ region.anchor
                share, anchor = float((excess / (excess + margin)).max()), self._anchors[own]
                strategy = partial(_mixed, strategy, anchor, share)
                repaired = (1 - share) * plan.reach + share * _reach(side.side, anchor)
            elif excess.max() <= TOLERANCE:
                pass
            elif side.side.members == 1 and state.context.iterations.bit_count() == 1:
                repaired, (reduced,) = plan.reach.copy(), side.side.reduced
                repaired[reduced] = region.repair(repaired[reduced])  # an LP, so it is done seldom
                strategy = side.strategy(plan._replace(reach=repaired))
            else:
                return False
        if repaired is not plan.reach:
            objective = state.objective(1 - own, plan._replace(reach=repaired))
            earned = -state.sides[1 - own].exact_value(objective)
        kept = self.reporter.offer(own, strategy, earned, self._source)
        if kept and (theirs := self._regions[1 - own]):
            multipliers = self.penalty * repaired[self._collecting[own]] / theirs.norm
            self.reporter.note_prices(theirs.restriction.shadow_prices(multipliers))
        return kept

    def _excess(self, state: EngineState, own: int, plan: RealizationPlan) -> Floats:
        """Return by how much `plan` breaks each inequality: what the rival gets by collecting."""
        collected = state.objective(1 - own, plan)[self._collecting[1 - own]]
        return collected * (state.game.scale / self.penalty)


def _penalised(
    problem: Problem, regions: Sequence[Region | None], penalty: float
) -> tuple[TermGame, list[np.ndarray]]:
    """The game with penalties, and each side's terms that collect them."""
    players, collects = list(problem.game.players), []
    sequences, payoffs = [], []
    for own in SIDES:
        collector, region = problem.sides[own][0], regions[1 - own]
        player, count = players[collector], len(region.norm) if region else 0
        collects.append(player.flow.edges + 1 + 2 * np.arange(count))
        depth = frozen(np.r_[player.depth, np.zeros(count)])
        players[collector] = replace(player, flow=_with_choices(player.flow, count), depth=depth)
        if region:
            entries = region.matrix.tocoo()
            # The empty sequence is always played, so it takes the bound.
            leaves = leaf_sequences(
                problem, problem.sides[1 - own], np.r_[entries.col, [0] * count].astype(int)
            )
            leaves[collector] = collects[own][np.r_[entries.row, np.arange(count)]]
            sequences.append(leaves)
            payoffs.append((-penalty if own else penalty) * np.r_[entries.data, -region.bounds])
    extended = replace(
        problem,
        game=replace(problem.game, players=tuple(players)),
        payoff=problem.payoff - problem.shift,
    )
    game = TermGame.of(with_leaves(extended, np.hstack(sequences), np.concatenate(payoffs)))
    sides, collecting = [], []
    for side, collect in zip((game.team, game.opponent), collects, strict=True):
        collecting.append(np.searchsorted(side.sequences[0], side.reduced[0][collect]))
        own_edges = problem.game.players[side.players[0]].flow.edges
        sides.append(replace(side, reduced=(side.reduced[0][:own_edges], *side.reduced[1:])))
    # The units stay those of the game's own payoffs, which the penalties would otherwise dwarf.
    largest = np.abs(extended.payoff * problem.game.chance).max()
    scale = 2.0 ** math.frexp(largest)[1] if largest else game.scale
    return TermGame(
        sides[0], sides[1], game.payoff * (game.scale / scale), scale, problem.shift
    ), collecting


def _with_choices(flow: Flow, count: int) -> Flow:
    """`flow`, with so many more decisions of two edges at its root."""
    return Flow.of(
        np.r_[flow.actions, np.full(count, 2)],
        np.r_[
            np.repeat(np.arange(flow.decisions), np.diff(flow.first_link)),
            flow.decisions + np.arange(count),
        ],
        np.r_[flow.link_edge, np.zeros(count, int)],
        np.r_[flow.link_weight, np.ones(count)],
    )


def _reach(side: Side, anchor: Strategy) -> Floats:
    """The chance [terms] that the `anchor`, which collects no penalties, plays each term."""
    plans = [np.zeros(flow.edges) for flow in side.flows]
    for plan, reduced, (given,) in zip(plans, side.reduced, anchor.plans, strict=True):
        plan[reduced] = given
    return side.reach(plans)


def _mixed(strategy: Callable[[], Strategy], anchor: Strategy, share: float) -> Strategy:
    main = strategy()
    weights = np.r_[(1 - share) * main.probabilities, share]
    plans = tuple(np.vstack(both) for both in zip(main.plans, anchor.plans, strict=True))
    if len(plans) == 1:
        return Strategy.independent(main.players, [weights @ plans[0]])
    return Strategy(main.players, weights, plans)
