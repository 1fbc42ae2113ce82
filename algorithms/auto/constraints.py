"""Linear constraints, as rows of the engine's game.

Each inequality on one side becomes a decision of the other: waive it, or collect a fine for each
unit by which it is broken. The chance of collecting, times the fine, is its Lagrange multiplier.
With fines above the true multipliers the equilibria are those of the constrained game, so the
masters and oracles need know nothing of constraints. Only the judge does.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from algorithms.auto import engine
from algorithms.auto.judge import Judge
from algorithms.auto.side import Play
from algorithms.auto.state import SIDES, Contest
from algorithms.constraints.region import TOLERANCE, Region
from algorithms.model.audit import leaf_sequences, with_leaves
from algorithms.model.guarantee import guarantee
from algorithms.model.problem import Problem
from algorithms.model.strategy import Strategy
from algorithms.model.terms import Side, TermGame
from algorithms.runtime.context import Context
from games.arrays import Floats, frozen
from games.flow import Flow

_FIRST_FINE = 2.0  # times the range of the payoffs, for a largest weight of 1
_RAISE = 16.0
_RAISES = 12


class _TooLenient(Exception):
    """Breaking a constraint pays, even with its fine."""


def solve(problem: Problem, context: Context) -> None:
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
    fine = _FIRST_FINE * (problem.spread or 1.0)
    for _ in range(_RAISES):
        game, collecting = _fined(problem, regions, fine)
        judge = _Constrained(regions, anchors, collecting, fine)
        try:
            return engine.run(game, context, judge)
        except _TooLenient:
            fine *= _RAISE
    return None


class _Constrained(Judge):
    """Offers only plays that keep their constraints, with the multipliers behind each bound."""

    _METHODS = "ccfr", "constrained-lp"

    def __init__(
        self,
        regions: Sequence[Region | None],
        anchors: Sequence[Strategy],
        collecting: Sequence[np.ndarray],
        fine: float,
    ) -> None:
        super().__init__()
        self._regions, self._anchors = regions, anchors
        self._collecting, self._fine = collecting, fine

    def rule(self, contest: Contest, rough: bool) -> None:
        super().rule(contest, rough)
        # With fines of twice the multipliers, half of what a play is fined shows in the gap.
        broken = sum(
            np.maximum(self._excess(contest, own, contest.sides[own].play), 0).sum()
            for own in SIDES
        )
        fined = broken * self._fine / contest.game.scale
        if not contest.context.closed and broken > TOLERANCE and fined > 4 * contest.gap:
            raise _TooLenient

    def _consider(self, contest: Contest, own: int, play: Play, earned: float, tail: float) -> bool:
        side, region = contest.sides[own], self._regions[own]
        strategy, mended = side.strategy(play), play.reach
        excess = np.maximum(self._excess(contest, own, play), 0.0)
        if region and excess.max(initial=0.0) > TOLERANCE / 100:
            if region.has_interior:  # then mixing in a little of the anchor mends the play
                margin = region.bounds - region.matrix @ region.anchor
                share, anchor = float((excess / (excess + margin)).max()), self._anchors[own]
                strategy = partial(_mixed, strategy, anchor, share)
                mended = (1 - share) * play.reach + share * _reach(side.side, anchor)
            elif excess.max() <= TOLERANCE:
                pass
            elif side.side.members == 1 and contest.context.iterations.bit_count() == 1:
                mended, (reduced,) = play.reach.copy(), side.side.reduced
                mended[reduced] = region.repair(mended[reduced])  # an LP, so it is done seldom
                strategy = side.strategy(play._replace(reach=mended))
            else:
                return False
        if mended is not play.reach:
            objective = contest.objective(1 - own, play._replace(reach=mended))
            earned = -contest.sides[1 - own].exact_value(objective)
        taken = self._offer(contest, own, strategy, earned)
        if taken and (theirs := self._regions[1 - own]):
            multipliers = self._fine * mended[self._collecting[own]] / theirs.norm
            prices = theirs.restriction.shadow_prices(multipliers)
            contest.context.details.setdefault("multipliers", {}).update(prices)
        return taken

    def _excess(self, contest: Contest, own: int, play: Play) -> Floats:
        """By how much `play` breaks each of its inequalities: what the rival gets by collecting."""
        collected = contest.objective(1 - own, play)[self._collecting[1 - own]]
        return collected * (contest.game.scale / self._fine)


def _fined(
    problem: Problem, regions: Sequence[Region | None], fine: float
) -> tuple[TermGame, list[np.ndarray]]:
    """The game with fines, and each side's terms that collect them."""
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
            payoffs.append((-fine if own else fine) * np.r_[entries.data, -region.bounds])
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
    # The units stay those of the game's own payoffs, which the fines would otherwise dwarf.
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
    """The chance [terms] that the `anchor`, which collects no fines, plays each term."""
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
