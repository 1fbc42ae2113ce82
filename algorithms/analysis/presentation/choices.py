"""What each action is worth, how often it is taken, and how much a lottery's plans disagree."""

import itertools
from typing import NamedTuple

import numpy as np

from algorithms.model.strategy import Strategy
from games.arrays import Floats, distinct_columns, frozen, offsets, totals
from games.flow import Flow
from games.kernel import kernel
from games.model import Game


class Choices(NamedTuple):
    """One player's statistics, each an array by sequence. What is not defined is NaN."""

    reach: Floats  # the probability that play comes to the action's information set
    share: Floats  # of the action there; by the player's own plans, if play never comes
    value: Floats  # to the player's side, if they take it and then play their best
    spread: Floats  # `reach` times the variance of `share` over the plans


class CounterfactualValues:
    """One side's reach probabilities and payoffs by term, with the other side's strategy fixed."""

    def __init__(self, game: Game, players: tuple[int, ...], other_reach: Floats) -> None:
        self._flows = [game.players[player].flow for player in players]
        self._on_tree = game.tree is not None
        live = np.flatnonzero(game.chance * other_reach)
        mass = game.chance[live] * other_reach[live]
        terms, term = distinct_columns([game.sequences[player][live] for player in players])
        self._starts = offsets([flow.edges for flow in self._flows])
        self._terms = frozen(terms.T + self._starts[:-1], np.uint32)
        payoff = game.payoffs[list(players)].sum(axis=0)[live]
        self._values = np.column_stack([totals(term, own, 0) for own in (mass, mass * payoff)])

    def choices(self, strategy: Strategy) -> list[Choices]:
        """Return each member's statistics, averaged over the entries of `strategy`."""
        parts = [slice(*ends) for ends in itertools.pairwise(self._starts)]
        sums, values = np.zeros((self._starts[-1], 4)), np.empty((self._starts[-1], 2))
        for weight, *plans in zip(strategy.probabilities, *strategy.plans, strict=True):
            plan = np.concatenate(plans, dtype=np.float64)
            _counterfactual(self._terms, self._values, plan, values)
            for flow, part in zip(self._flows, parts, strict=True):
                _accumulate(flow, plan[part], weight, self._on_tree, values[part], sums[part])
        means = (np.einsum("e,es->s", strategy.probabilities, own) for own in strategy.plans)
        return [*map(_choices, self._flows, (sums[part] for part in parts), means)]


def _choices(flow: Flow, sums: Floats, mean: Floats) -> Choices:
    reach, played, squares, earned = sums.T
    share, decision = ratio(played, reach), flow.edge_decision + 1
    spread = np.maximum(np.nan_to_num(squares - played * share), 0.0)
    intended = ratio(mean, totals(decision, mean, 0)[decision])
    return Choices(reach, np.where(reach > 0, share, intended), ratio(earned, reach), spread)


@kernel
def _counterfactual(terms: np.ndarray, values: Floats, plan: Floats, out: Floats) -> None:
    """Write each sequence's counterfactual probability and payoff, with the partners fixed.

    `terms` is [terms, members], `values` is [terms, 2] and `out` is [sequences, 2].
    """
    out[:] = 0.0
    for member in range(terms.shape[1]):
        first = int(member == 0)
        for term in range(len(terms)):
            partners = plan[terms[term, first]] if first < terms.shape[1] else 1.0
            if partners == 0:
                continue
            for other in range(first + 1, terms.shape[1]):
                partners *= plan[terms[term, other]] if other != member else 1.0
            out[terms[term, member], 0] += partners * values[term, 0]
            out[terms[term, member], 1] += partners * values[term, 1]


@kernel
def _accumulate(
    flow: Flow, plan: Floats, weight: float, on_tree: bool, values: Floats, sums: Floats
) -> None:
    """Add one lottery entry, with `plan` [edges] and `weight`, to the `sums` [edges, 4].

    `values` [edges, 2] holds each sequence's counterfactual probability and payoff, and is backed
    up in place with the best action at each decision. The columns of `sums` are the information
    set's reach, the action's probability, its second moment, and its payoff.
    """
    for decision in range(len(flow.first_edge) - 2, -1, -1):
        start, stop = np.uint32(flow.first_edge[decision]), np.uint32(flow.first_edge[decision + 1])
        if on_tree and values[start, 0] == 0:
            continue
        best, arriving = -np.inf, 0.0
        for edge in range(start, stop):
            best, arriving = max(best, values[edge, 1]), arriving + plan[edge]
        for link in range(flow.first_link[decision], flow.first_link[decision + 1]):
            values[flow.link_edge[link], 0] += values[start, 0]
            values[flow.link_edge[link], 1] += flow.link_weight[link] * best
        if arriving > 0:
            mass = weight * (values[start, 0] if on_tree else 1.0)
            for edge in range(start, stop):
                sums[edge, 0] += mass * arriving
                sums[edge, 1] += mass * plan[edge]
                sums[edge, 2] += mass * plan[edge] ** 2 / arriving
                sums[edge, 3] += weight * arriving * values[edge, 1]


def ratio(part: np.ndarray, whole: np.ndarray) -> Floats:
    """Return `part / whole`, with NaN where `whole` is 0."""
    return np.divide(part, whole, out=np.full(len(whole), np.nan), where=whole > 0)
