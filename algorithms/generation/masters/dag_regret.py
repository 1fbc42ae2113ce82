"""Predictive CFR+ between two belief DAGs.

An average flow uses nearly every edge, and a lottery that mixes to it needs about as many entries.
So the plans given out are sparsified averages, whose lotteries are small.
"""

from collections.abc import Iterator

import numpy as np

from algorithms.model.terms import TermGame
from algorithms.numerics.regret import RegretMinimizer
from algorithms.numerics.sparse import Sparse, combine_rows, transposed
from algorithms.oracles.belief_dag.dag import BeliefDag
from algorithms.oracles.belief_dag.plans import DagPlan
from algorithms.runtime.context import Context
from games.arrays import Floats

_SPARSIFYING_LOSS = 0.02  # the share of the gap that sparsifying one side may give up
_EDGES_PER_ITERATION = 4  # so drawing up the lottery never takes much longer than the run did
_HALVINGS = 6  # of that many edges, tried in search of a smaller lottery


class DagPairRegret:
    """Two predictive CFR+ regret minimisers, one on each side's belief DAG, in self-play."""

    def __init__(self, game: TermGame, team: BeliefDag, opponents: BeliefDag) -> None:
        self._payoffs = game.payoff, game.swapped().payoff
        self._dags = [team.view(), opponents.view()]
        terms = [Sparse.of(dag.terms()) for dag in self._dags]
        self._chains = [  # from the other side's plan to each side's utility
            (terms[1 - own], transposed(Sparse.of(payoff)), transposed(terms[own]))
            for own, payoff in enumerate(self._payoffs)
        ]
        self.players = [RegretMinimizer(dag.flow, "pcfr-plus") for dag in self._dags]

    def iterate(self, iterations: int, context: Context) -> None:
        """Run `iterations` of alternating updates, checking the run's limits before each."""
        for _ in range(iterations):
            context.check()
            for own, chain in enumerate(self._chains):
                utility = self.players[1 - own].plan
                for matrix in chain:
                    utility = combine_rows(matrix, utility)
                self.players[own].observe(utility)

    def averages(self) -> tuple[tuple[DagPlan, DagPlan], tuple[float, float]]:
        """Return both sparsified average flows, and the best-response value against each."""
        found = [self._assess(own, player.average()) for own, player in enumerate(self.players)]
        allowance = _SPARSIFYING_LOSS * (found[0][1] + found[1][1])
        for own, (plan, reply) in enumerate(found):
            if plan.view.dag.side.members > 1:
                for flow in _sparsified(plan, _EDGES_PER_ITERATION * self.players[own].steps):
                    found[own] = self._assess(own, flow)
                    if found[own][1] <= reply + allowance:
                        break
        (team, against_team), (opponents, against_opponents) = found
        return (team, opponents), (against_opponents, against_team)

    def _assess(self, own: int, flow: Floats) -> tuple[DagPlan, float]:
        """One side's plan, and the most that the other side's DAG earns against it."""
        plan = DagPlan(self._dags[own], flow, flow @ self._dags[own].terms())
        rival, objective = self._dags[1 - own], self._payoffs[1 - own] @ plan.reach
        return plan, rival.flow.best_response(rival.terms() @ objective)[0]


def _sparsified(plan: DagPlan, most: int) -> Iterator[Floats]:
    """Yield flows that keep each belief's heaviest edge and more and more others, up to `most`.

    With `n` other edges, a flow is a lottery over at most `n + 1` joint plans.
    """
    flow, carried = plan.view.flow, plan.flow
    peaks = np.repeat(np.maximum.reduceat(carried, flow.first_edge[:-1]), flow.actions)
    tied = 1 + np.flatnonzero(carried[1:] == peaks)
    heaviest = tied[np.searchsorted(tied, flow.first_edge[:-1])]
    weights = np.zeros(flow.edges)
    weights[heaviest] = np.maximum(carried[heaviest], np.finfo(float).tiny)
    others = 1 + np.flatnonzero((carried[1:] > 0) & (weights[1:] == 0))
    others = others[np.argsort(-carried[others], kind="stable")[:most]]
    for halvings in range(_HALVINGS, -1, -1):
        kept = others[: len(others) >> halvings]
        weights[kept] = carried[kept]
        yield flow.realize(weights)
