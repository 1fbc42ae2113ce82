"""Branch and bound over one member's plans as a method."""

import math

from algorithms.oracles.exact.branching import Branching
from algorithms.oracles.portfolio.method import Attempt, Query, Workspace
from algorithms.oracles.pricing import Pricing
from algorithms.runtime.context import Unsupported

_FIRST_BUDGET = 0.004


class BranchingMethod:
    """Each try starts afresh, with about three times the budget of the last one that failed."""

    def __init__(self, workspace: Workspace) -> None:
        side = workspace.side
        self._search = Branching(side, workspace.context) if side.members == 2 else None

    def estimate(self, query: Query, spent: float) -> float:
        """Return the next try's budget."""
        return _FIRST_BUDGET + 2 * spent if self._search and self._search.applies else math.inf

    def run(self, query: Query, budget: float) -> Attempt:
        """Find the best plan, if the budget is enough."""
        if not (self._search and self._search.applies):
            raise Unsupported("branching takes only a pair in which one member has few plans")
        found = self._search.price(query.objective, query.target, budget)
        if isinstance(found, Pricing):
            return Attempt(self._search.work, found.columns, found.bound, finished=True)
        return Attempt(self._search.work)
