"""The game between two belief DAGs as one LP, which stays warm as either grows."""

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array, hstack, sparray

from algorithms.model.terms import TermGame
from algorithms.numerics.lp.highs import Model
from algorithms.oracles.belief_dag.dag import BeliefDag
from algorithms.oracles.belief_dag.plans import DagPlan
from algorithms.runtime.context import Context
from games.arrays import Floats, Longs


class DagPairLP:
    """An LP with columns for the team's edges and rows for its beliefs; the opponents' are dual.

    The two meet in a column for each of the opponents' terms, which holds the team's payoff if it
    is played. A matrix of edges against edges would instead be as large as the DAGs' product.
    """

    def __init__(self, game: TermGame, team: BeliefDag, opponents: BeliefDag) -> None:
        self._game, self._team, self._opponents = game, team, opponents
        self._model, terms = Model(solver="ipm"), game.opponent.terms
        self._model.add_columns(np.zeros(terms), -np.inf, np.inf)
        self._model.add_rows(0.0, 0.0, eye_array(terms))
        # Where in the model each belief and edge is. The first rows and columns are the terms'.
        self._team_rows = self._values = np.arange(terms)
        self._weights = self._opponent_rows = np.arange(0)

    def solve(self, context: Context) -> tuple[DagPlan, DagPlan]:
        """Extend the LP by what either DAG has gained, and return both sides' optimal flows."""
        self._extend_team()
        self._extend_opponents()
        columns, duals = self._model.solve(context)
        # Interior point is much the faster from cold. Its crossover leaves a vertex, which keeps
        # the lotteries small and lets the simplex method go on from there.
        self._model.configure(solver="simplex")
        return (
            _plan(self._team, columns[self._weights]),
            _plan(self._opponents, duals[self._opponent_rows]),
        )

    def _extend_team(self) -> None:
        model, dag, first = self._model, self._team, len(self._weights)
        supply = self._new_roots(dag, self._team_rows)
        self._team_rows = np.r_[self._team_rows, model.rows + np.arange(len(supply))]
        model.add_rows(supply, supply, csr_array((len(supply), 1)))
        payoff = dag.edge_terms()[first:] @ self._game.payoff
        edges = _edges(dag, first, payoff, self._team_rows, model.rows)
        self._weights = np.r_[self._weights, model.columns + np.arange(edges.shape[0])]
        model.add_columns(np.zeros(edges.shape[0]), 0.0, np.inf, edges.T)

    def _extend_opponents(self) -> None:
        model, dag, first = self._model, self._opponents, len(self._opponent_rows)
        cost = self._new_roots(dag, self._values)
        self._values = np.r_[self._values, model.columns + np.arange(len(cost))]
        model.add_columns(cost, -np.inf, np.inf)
        edges = _edges(dag, first, dag.edge_terms()[first:], self._values, model.columns)
        self._opponent_rows = np.r_[self._opponent_rows, model.rows + np.arange(edges.shape[0])]
        model.add_rows(-np.inf, 0.0, edges)

    def _new_roots(self, dag: BeliefDag, placed: Longs) -> Floats:
        """For each belief that has no place yet, 1 if it is the root."""
        return (np.arange(len(placed) - self._game.opponent.terms, dag.beliefs.size) == 0) * 1.0


def _edges(dag: BeliefDag, first: int, gains: sparray, places: Longs, size: int) -> csr_array:
    """Return the LP coefficients [edges, size] of the DAG's edges from `first` on.

    An edge has +1 at its own belief, -1 at each child, and `-gains` at the terms. `places` maps the
    terms and beliefs to their positions in the LP.
    """
    leaving = eye_array(dag.beliefs.size, format="csr")[dag.edge_belief[first:]]
    entries = coo_array(hstack([-gains, leaving - dag.edge_children()[first:]]))
    return csr_array((entries.data, (entries.row, places[entries.col])), (entries.shape[0], size))


def _plan(dag: BeliefDag, weights: Floats) -> DagPlan:
    view = dag.view()
    flow = view.flow.realize(np.r_[1.0, weights[view.edges]])
    return DagPlan(view, flow, flow @ view.terms())
