"""Probabilities and values at every point of a game, under one plan or a whole lottery."""

from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from algorithms.analysis.presentation.choices import Choices, CounterfactualValues, ratio
from algorithms.analysis.presentation.points import Points
from algorithms.model.problem import Problem
from algorithms.model.strategy import PURE, Strategy
from games.arrays import Floats, offsets, totals
from games.model import LEAF

SIDES = ("team", "opponent")

_RESIDUE = 1e-6  # a smaller share of an action is a solver's residue, and is shown as never played
_AGREED = 1e-9  # a smaller spread is rounding error
_VISIBLE = 0.1  # plans whose chances of an action are closer look alike


class View(NamedTuple):
    """The numbers shown for one strategy profile, NaN where undefined. See also `Choices`."""

    mass: Floats  # [cells]: the probability that play comes to the cell's row and takes its action
    share: Floats  # [cells]
    value: Floats  # [cells]
    reach: Floats  # [points]
    payoff: Floats  # [points]: the team's, where the game is over


class Disagreement(NamedTuple):
    """An information set at which a side's plans disagree."""

    player: int
    infoset: int
    reach: float
    spread: float


class StrategyProfile:
    """Both sides' strategies in a game. Sides are 0 for the team and 1 for its opponents."""

    def __init__(self, problem: Problem, team: Strategy, opponent: Strategy) -> None:
        self.problem, self.game = problem, problem.game
        self.strategies = [_without_residue(problem, _ordered(own)) for own in (team, opponent)]
        self._reach = [own.reach(self.game) for own in self.strategies]
        exact = [
            reach if _is_pure(own) else own.reach(self.game)
            for own, reach in zip((team, opponent), self._reach, strict=True)
        ]
        self.payoffs = self.game.payoffs @ (self.game.chance * exact[0] * exact[1]) + 0.0
        self._stakes = [
            CounterfactualValues(self.game, own.players, other)
            for own, other in zip(self.strategies, self._reach[::-1], strict=True)
        ]
        self.first_infoset = offsets([player.flow.decisions for player in self.game.players])

    @cached_property
    def points(self) -> Points:
        """The game's public decision points."""
        return Points.of(self.game)

    @cached_property
    def choices(self) -> dict[int, Choices]:
        """Each player's action statistics, averaged over both sides' lotteries."""
        return self._choices(0, self.strategies[0]) | self._choices(1, self.strategies[1])

    @cached_property
    def average(self) -> View:
        """The view averaged over both sides' lotteries."""
        return self._view(self._reach[0] * self._reach[1], self.choices)

    def side_of(self, player: int) -> int:
        """Return 0 if `player` is on the team, and 1 if they are an opponent."""
        return int(player in self.problem.opponents)

    def given_entry(self, side: int, entry: int) -> View:
        """Return the view once `side` has drawn `entry`, which the other side does not observe."""
        whole = self.strategies[side]
        plans = [own[entry] for own in whole.plans]
        reach = self._reach[1 - side].copy()
        for player, plan in zip(whole.players, plans, strict=True):
            reach *= plan[self.game.sequences[player]]
        drawn = self._choices(side, Strategy.independent(whole.players, plans))
        return self._view(reach, self.choices | drawn)

    def disagreements(self, side: int) -> list[Disagreement]:
        """Return the information sets where the plans of `side` differ, by falling variance."""
        found = []
        for player in self.strategies[side].players:
            flow, choices = self.game.players[player].flow, self.choices[player]
            spread = totals(flow.edge_decision + 1, choices.spread, 0)[1:]
            reach = choices.reach[flow.first_edge[:-1]]
            for infoset in np.flatnonzero(spread > _AGREED * np.maximum(reach, 1e-3)).tolist():
                found.append(Disagreement(player, infoset, reach[infoset], spread[infoset]))
        return sorted(found, key=lambda disagreement: -float(f"{disagreement.spread:.9g}"))

    def differences(self, side: int, entries: int, most: int) -> list[Disagreement]:
        """Return the first `most` disagreements that show among the side's first `entries`."""

        def shows(disagreement: Disagreement) -> bool:
            own = self.action_probabilities(disagreement, entries)[1:]
            own = own[~np.isnan(own).any(axis=1)]
            return len(own) > 1 and np.ptp(own, axis=0).max() > _VISIBLE

        return list(islice(filter(shows, self.disagreements(side)), most))

    def action_probabilities(self, disagreement: Disagreement, entries: int) -> Floats:
        """Return probabilities [1 + entries, actions]: on average, then under the first plans."""
        strategy = self.strategies[self.side_of(disagreement.player)]
        edges = slice(
            *self.game.players[disagreement.player].flow.first_edge[disagreement.infoset :][:2]
        )
        plans = strategy.plans[strategy.players.index(disagreement.player)][:entries, edges]
        own = [ratio(plan, np.full(len(plan), plan.sum())) for plan in plans]
        return np.array([self.choices[disagreement.player].share[edges], *own])

    def _choices(self, side: int, strategy: Strategy) -> dict[int, Choices]:
        return dict(zip(strategy.players, self._stakes[side].choices(strategy), strict=True))

    def _view(self, reach: Floats, choices: dict[int, Choices]) -> View:
        points, tree, leaf_mass = self.points, self.game.tree, self.game.chance * reach
        arriving, share, value, _ = (
            np.concatenate(figure)[points.cell_sequence]
            for figure in zip(*(choices[player] for player in sorted(choices)), strict=True)
        )
        earned, size = leaf_mass * self.problem.payoff, len(points.actor)
        if tree is None:
            mass = np.nan_to_num(arriving * share)
            reached = np.r_[totals(points.cell_point, mass, size - 1), 1.0]
            return View(mass, share, value, reached, np.r_[np.full(size - 1, np.nan), earned.sum()])
        mass, reached = points.masses(tree, leaf_mass)
        row = points.cell_row
        here = totals(row, mass, 0)[row]
        payoff = ratio(totals(points.node_point[tree.actor == LEAF], earned, size), reached)
        payoff[points.actor != LEAF] = np.nan
        return View(mass, np.where(here > 0, ratio(mass, here), share), value, reached, payoff)


def _ordered(strategy: Strategy) -> Strategy:
    """Likeliest entry first. A lone player's lottery is as good as its mean."""
    weights = strategy.probabilities
    if len(strategy.players) == 1:
        return Strategy.independent(strategy.players, [weights @ strategy.plans[0]])
    if (np.diff(weights) <= 0).all():
        return strategy
    order = np.argsort(-weights, kind="stable")
    return Strategy(strategy.players, weights[order], tuple(own[order] for own in strategy.plans))


def _is_pure(strategy: Strategy) -> bool:
    return all(own.dtype == PURE for own in strategy.plans)


def _without_residue(problem: Problem, strategy: Strategy) -> Strategy:
    """Return `strategy` without the tiny action probabilities that solvers leave."""
    plans = list(strategy.plans)
    for member, flow in enumerate(problem.flows(strategy.players)):
        if plans[member].dtype != PURE:
            shares = map(flow.behaviour, plans[member])
            plans[member] = np.array([flow.realize(own * (own >= _RESIDUE)) for own in shares])
    return Strategy(strategy.players, strategy.probabilities, tuple(plans))
