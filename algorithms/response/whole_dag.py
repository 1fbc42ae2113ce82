"""Pricing by a best response on the whole belief DAG."""

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.response.beliefs.dag import BeliefDag
from algorithms.response.pricing import Pricing
from algorithms.running.context import Context
from games.arrays import Floats

_BYTES_PER_ENTRY = 80  # to order the DAG as a flow, with its matrix of terms


def whole_dag(side: Side, context: Context, bytes_per_entry: int = _BYTES_PER_ENTRY) -> BeliefDag:
    """The side's whole DAG, if there is also so much memory for each of its edges and links."""
    dag = BeliefDag(side, context)
    dag.add_all(bytes_per_entry)
    return dag


class WholeDagOracle:
    def __init__(self, dag: BeliefDag) -> None:
        self.view = dag.view()
        self.terms = self.view.terms()

    def best_value(self, objective: Floats) -> float:
        return self.view.flow.best_response(self.terms @ objective)[0]

    def price(self, objective: Floats, target: float) -> Pricing[JointPlan]:
        value, plan = self.view.flow.best_response(self.terms @ objective)
        return Pricing(self.view.lottery(plan)[1], value)
