"""The restricted belief DAG in one warm LP (Zhang, An and Zeng 2024, section 3.1)."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from algorithms.generation.loop import Restricted
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.numerics.lp.maxmin import MaxminLP
from algorithms.oracles.belief_dag.dag import BeliefDag
from algorithms.runtime.context import Context


class DagMaster:
    """A master LP with a row for each belief and a column for each edge of the belief DAG.

    The plans that were added can therefore be recombined wherever they share a belief.
    """

    def __init__(self, game: TermGame, context: Context, dag: BeliefDag | None = None) -> None:
        self.dag = dag or BeliefDag(game.team, context)
        self._game = game
        self._context = context
        self._lp = MaxminLP(game.opponent.flows[0])
        self._beliefs = self._edges = 0  # how many of the DAG's are in the LP

    def add(self, columns: Sequence[JointPlan]) -> bool:
        """Add the plans' beliefs and prescriptions, and return whether the LP lacks any edge."""
        self.dag.add_plans(columns)
        return self.dag.edges.size > self._edges

    def solve(self) -> Restricted:
        """Extend the LP by the new beliefs and edges, and solve it from the last basis."""
        self._extend()
        weights, opponent = self._lp.solve(self._context)
        view = self.dag.view()
        plan = view.flow.realize(np.r_[1.0, weights[view.edges]])
        lower = self._game.guarantee(plan @ view.terms())
        return Restricted(lower, partial(view.strategy, plan), opponent)

    def _extend(self) -> None:
        dag, first = self.dag, self._edges
        beliefs, new = dag.beliefs.size, dag.edges.size - first
        self._lp.add_rows((np.arange(self._beliefs, beliefs) == 0).astype(float))
        leaving = csr_array(
            (np.ones(new), (np.arange(new), dag.edge_belief[first:])), shape=(new, beliefs)
        )
        self._lp.add_weights(
            dag.edge_terms()[first:] @ self._game.payoff, (leaving - dag.edge_children()[first:]).T
        )
        self._beliefs, self._edges = beliefs, dag.edges.size
