"""A query whose finds join a team's belief DAG, where they recombine into better replies."""

import numpy as np

from algorithms.auto.side import FullSide
from algorithms.numerics import costs
from algorithms.oracles.belief_dag import lottery
from algorithms.oracles.belief_dag.dag import BeliefDag
from algorithms.oracles.exact.subset.stages import STATE_WORK
from algorithms.oracles.portfolio.method import Attempt, Query
from algorithms.runtime import parallel
from algorithms.runtime.context import Context
from games.arrays import Bools, Floats

_SAMPLES = 8  # plans that a search starts from
_ROUNDING = 1e-14  # a belief whose value is relatively this close to the best needs no new edge


class DagQuery(Query):
    """One round's search for the reply of `team`, whose graph is that of the growing `dag`.

    Each belief with more flow than `busy` gets a prescription of its own, if a method has tables.
    """

    wants_tables = True

    def __init__(
        self, team: FullSide, dag: BeliefDag, objective: Floats, busy: float, context: Context
    ) -> None:
        super().__init__(team.side, objective)
        self._team, self._dag, self._context = team, dag, context
        self._busy = np.flatnonzero(team.plan.inflow > busy).astype(np.int32)
        self._decides: Bools = dag.states.decides
        team.evaluate(objective)
        self.best_found = team.value

    @property
    def value(self) -> float:
        """The most that a reply in the DAG earns, with all that has been found."""
        return self.update()

    def update(self) -> float:
        """Bring the team's graph and last reply up to date with the DAG, and return its value."""
        team = self._team
        if self._dag.edges.size > team.graph.edges:
            team.graph = self._dag.graph()
            team.evaluate(self.objective)
            self.best_found = max(self.best_found, team.value)
        return team.value

    def samples(self) -> Floats:
        """Return pure plans [plans, sequences]: the last reply, then draws from the team's plan."""
        team, rng = self._team, self._context.rng
        flow = team.padded(team.plan.flow)
        # The fullest edge, once each is divided by an exponential draw, is a sample of the plan.
        seeds, played = rng.bit_generator.random_raw(_SAMPLES - 1).tolist(), np.flatnonzero(flow)

        def sample(seed: int | None) -> Floats:
            if seed is None:
                return self._actions(team.graph.pure(team.best))
            weights, draws = np.zeros(len(flow)), np.random.default_rng(seed).exponential
            weights[played] = flow[played] / draws(size=len(played))
            return self._actions(team.realized(weights, np.inf).flow)

        return np.array(parallel.each(sample, [None, *seeds], team.graph.work))

    def frequencies(self) -> Floats:
        """Return how often [sequences] the team's plan and its last reply play each action."""
        team = self._team
        return self._actions(team.padded(team.plan.flow) + team.graph.pure(team.best))

    def accept(self, attempt: Attempt) -> float:
        """Add the attempt's plans or prescriptions to the DAG, and return the work of that."""
        super().accept(attempt)
        if self._context.reason_to_stop():  # adding would raise, and the bound must still get out
            return 0.0
        if attempt.plans:
            self._dag.add_plans(attempt.plans)
        if not (tables := attempt.tables):
            return 0.0
        settled = None
        if attempt.finished:  # so the tables have every action
            self.update()
            best = tables.belief_values(self._dag.beliefs)
            settled = best - self._team.values <= _ROUNDING * np.abs(best)
        followed = self._dag.add_policy(tables.policy, self._busy, settled)
        return 2 * costs.PYTHON_ROUND + STATE_WORK * followed

    def _actions(self, flow: Floats) -> Floats:
        return lottery.action_flows(self._dag.states, self._decides, self._dag.edges, flow)
