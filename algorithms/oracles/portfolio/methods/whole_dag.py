"""A pass over the whole belief DAG as a method. It is the quickest, once the DAG is built."""

import math
from functools import cached_property

from algorithms.numerics import costs
from algorithms.oracles.belief_dag.dag import BeliefDag
from algorithms.oracles.exact.arrangement import whole_work
from algorithms.oracles.exact.whole_dag import WholeDagOracle
from algorithms.oracles.portfolio.method import Attempt, Query, Workspace


class WholeDagMethod:
    """Builds the DAG in instalments, in each order of decisions, until one of them is whole."""

    def __init__(self, workspace: Workspace) -> None:
        self._context = context = workspace.context
        self._dags = [BeliefDag(workspace.side, context, p.states) for p in workspace.programs]
        self._offered = 0.0  # the last budget for building
        self.whole: WholeDagOracle | None = None

    def estimate(self, query: Query, spent: float) -> float:
        """Return the work of a pass, or infinity until the DAG is whole."""
        return self.whole.graph.work if self.whole else math.inf

    def run(self, query: Query, budget: float) -> Attempt:
        """Find the best plan. If no other method applies, that begins with building the DAG."""
        if not self.whole:
            self._dags[0].add_all()
            self.whole = WholeDagOracle(self._dags[0])
        found = self.whole.price(query.objective, query.target)
        return Attempt(self.whole.graph.work, found.columns, found.bound, finished=True)

    def is_worth_building(self, work: float) -> bool:
        """Say whether a budget of `work` is enough above the last to be worth another try."""
        return not self.whole and work > 2 * self._offered

    def build(self, work: float) -> float:
        """Go on until each DAG has taken `work` in all, or one is whole. Returns the work done."""
        self._offered, before = work, sum(dag.work for dag in self._dags)
        # Building a DAG, and then using it, takes about a byte for each such step.
        work = min(work, self._context.bytes_left * costs.SPARSE_ENTRY)
        for dag, most in zip(self._dags, self._most_work, strict=True):
            # The estimate is seldom over twice the truth, so a far larger one is hopeless.
            sure = most is not None and most <= work
            if (most or 0.0) <= 2 * work and dag.add_all(work=math.inf if sure else work):
                self.whole = WholeDagOracle(dag)
                break
        done = sum(dag.work for dag in self._dags) - before
        self._dags = [] if self.whole else self._dags
        return done

    @cached_property
    def _most_work(self) -> list[float | None]:
        return [whole_work(dag) for dag in self._dags]
