"""Pricing by a best response on the whole belief DAG."""

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.numerics.graph import best_edges
from algorithms.oracles.belief_dag.dag import BeliefDag
from algorithms.oracles.pricing import Pricing
from algorithms.runtime.context import Context
from games.arrays import Floats

_BYTES_PER_ENTRY = 80  # to order the DAG as a flow, with its matrix of terms


def whole_dag(side: Side, context: Context, bytes_per_entry: int = _BYTES_PER_ENTRY) -> BeliefDag:
    """The side's whole DAG, if there is also so much memory for each of its edges and links."""
    dag = BeliefDag(side, context)
    dag.add_all(bytes_per_entry)
    return dag


class WholeDagOracle:
    """Finds the best response by one pass over a `dag` that has every prescription."""

    def __init__(self, dag: BeliefDag) -> None:
        self.dag, self.graph = dag, dag.graph()
        self._favoured = np.zeros(self.graph.edges, np.bool_)

    def best_value(self, objective: Floats) -> float:
        """Return the most that a joint plan earns of `objective` [terms]."""
        return float(best_edges(self.graph, objective, self._favoured)[0][0])

    def price(self, objective: Floats, target: float) -> Pricing[JointPlan]:
        """Return the best joint plan with its value as the bound, whatever the `target`."""
        values, best = best_edges(self.graph, objective, self._favoured)
        return Pricing(self.dag.lottery(self.graph, self.graph.pure(best))[1], float(values[0]))
