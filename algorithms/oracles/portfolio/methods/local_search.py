"""Local search as a method: the members' alternating best responses, from the query's samples."""

import math

from algorithms.numerics import costs
from algorithms.oracles.portfolio.method import Attempt, Query, Workspace


class LocalSearchMethod:
    """Runs once for each query, and returns every local optimum that it reaches."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        # All its turns together, with sampling and storing the plans, cost a term about this.
        self._work = costs.PYTHON_ROUND + costs.HASHED_ROW * workspace.side.terms

    def estimate(self, query: Query, spent: float) -> float:
        """Return the work of one search, unless it has been made."""
        return math.inf if spent else self._work

    def run(self, query: Query, budget: float) -> Attempt:
        """Improve each of the query's samples until no member can gain alone."""
        search = self._workspace.local_search
        plans = search.improve(query.objective, query.samples())[1]
        return Attempt(self._work, [search.joint_plan(plan) for plan in plans])
