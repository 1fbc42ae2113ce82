"""The LP of a maximiser against a best responder who plays a flow (von Stengel 1996)."""

from typing import Any

import numpy as np
from scipy.sparse import csc_array, sparray, vstack

from algorithms.numerics.lp.highs import Model
from algorithms.runtime.context import Context
from games.arrays import Floats
from games.flow import Flow


class MaxminLP:
    """The LP that maximises the least of `x @ payoff @ y`, for `x >= 0` and `own @ x = supply`.

    The opponent's best response is dualised: the model begins with a free value for each of their
    decisions and a row for each of their edges, whose duals are their plan `y`. The maximiser's
    own rows and weights follow, and can be added to between solves.
    """

    def __init__(self, opponent: Flow, **options: Any) -> None:
        self.opponent = opponent
        self.model = Model(**options)
        self.first_weight = opponent.decisions + 1
        self.model.add_columns(np.arange(self.first_weight) == 0, -np.inf, np.inf)
        self.model.add_rows(-np.inf, 0.0, opponent.constraints().T)

    def add_rows(self, supply: Floats) -> None:
        """Append own rows, which the weights added later fill."""
        self.model.add_rows(supply, supply, csc_array((len(supply), 1)))

    def add_weights(self, payoff: sparray, own: sparray) -> None:
        """Append weights, with `payoff` [weights, opponent edges] and `own` [own rows, weights]."""
        matrix = vstack([-csc_array(payoff.T), csc_array(own)], format="csc")
        self.model.add_columns(np.zeros(matrix.shape[1]), 0.0, np.inf, matrix)

    def add_flow(self, flow: Flow, payoff: sparray) -> None:
        """Make the first weights a plan on `flow`, with `payoff` [edges, opponent edges]."""
        self.add_rows((np.arange(flow.decisions + 1) == 0).astype(float))
        self.add_weights(payoff, flow.constraints())

    def solve(self, context: Context | None = None) -> tuple[Floats, Floats]:
        """Return the weights, true to the solver's tolerance, and the opponent's exact plan."""
        columns, duals = self.model.solve(context)
        return columns[self.first_weight :], self.opponent.realize(duals[: self.opponent.edges])
