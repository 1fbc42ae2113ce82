"""What each action is worth, how often it is taken, and how much a lottery's plans disagree."""

from typing import NamedTuple

import numpy as np

from algorithms.model.strategy import Strategy
from games.arrays import Floats, distinct_columns, totals
from games.flow import Flow, back_up_best
from games.model import Game


class Choices(NamedTuple):
    """One player's figures, by sequence. What is not defined is NaN."""

    reach: Floats  # the probability that play comes to the action's information set
    share: Floats  # of the action there; by the player's own plans, if play never comes
    value: Floats  # to the player's side, if they take it and then play their best
    spread: Floats  # `reach` times the variance of `share` over the plans


class Stakes:
    """One side's game once the other side's play is fixed."""

    def __init__(self, game: Game, players: tuple[int, ...], other_reach: Floats) -> None:
        self._flows = [game.players[player].flow for player in players]
        self._on_tree = game.tree is not None
        live = np.flatnonzero(game.chance * other_reach)
        mass = game.chance[live] * other_reach[live]
        self._terms, term = distinct_columns([game.sequences[player][live] for player in players])
        payoff = game.payoffs[list(players)].sum(axis=0)[live]
        self._mass, self._gain = totals(term, mass, 0), totals(term, mass * payoff, 0)

    def choices(self, strategy: Strategy) -> list[Choices]:
        """For each member, over all the entries of `strategy`."""
        return [self._member(strategy, member) for member in range(len(self._flows))]

    def _member(self, strategy: Strategy, member: int) -> Choices:
        flow = self._flows[member]
        reach, played, earned, squares = np.zeros((4, flow.edges))
        decision = flow.edge_decision + 1
        for weight, *plans in zip(strategy.probabilities, *strategy.plans, strict=True):
            mass, value = self._counterfactual(plans, member)
            own = plans[member].astype(np.float64)
            arriving = totals(decision, own, 0)[decision]
            live = np.flatnonzero(arriving)
            own, arriving, mass = own[live], arriving[live], weight * mass[live]
            reach[live] += mass * arriving
            played[live] += mass * own
            squares[live] += mass * own**2 / arriving
            earned[live] += weight * arriving * value[live]
        share = ratio(played, reach)
        spread = np.maximum(np.nan_to_num(squares - played * share), 0.0)
        intended = _shares(flow, strategy.probabilities @ strategy.plans[member])
        return Choices(reach, np.where(reach > 0, share, intended), ratio(earned, reach), spread)

    def _counterfactual(self, plans: list[np.ndarray], member: int) -> tuple[Floats, Floats]:
        """The probability and the best payoff of each sequence, if `member` plays to it."""
        flow, partners = self._flows[member], np.ones(len(self._mass))
        for other, (plan, own) in enumerate(zip(plans, self._terms, strict=True)):
            if other != member:
                partners *= plan[own]
        live = np.flatnonzero(partners)
        own, partners = self._terms[member][live], partners[live]
        mass, value = (
            totals(own, partners * x[live], flow.edges) for x in (self._mass, self._gain)
        )
        back_up_best(flow, mass)
        back_up_best(flow, value)
        return mass if self._on_tree else np.ones(flow.edges), value


def ratio(part: np.ndarray, whole: np.ndarray) -> Floats:
    """NaN where `whole` is 0."""
    return np.divide(part, whole, out=np.full(len(whole), np.nan), where=whole > 0)


def _shares(flow: Flow, plan: Floats) -> Floats:
    decision = flow.edge_decision + 1
    return ratio(plan, totals(decision, plan, 0)[decision])
