"""The subset program over only the actions that good plans come close to playing.

Actions are admitted in order of their regret, times what their public state costs to solve, until
the program fills its budget. With actions left out its value is no bound, so this is a heuristic.
"""

import math
from functools import partial

import numpy as np

from algorithms.numerics import costs
from algorithms.oracles.exact.subset.layout import Layout
from algorithms.oracles.portfolio.method import Attempt, Query, Workspace
from algorithms.oracles.portfolio.methods.subset import fits
from algorithms.runtime import parallel
from games.arrays import Floats

_BUDGETS = 0.004, 8.0  # of a query's first program, and at most; larger ones seldom find more
_GROWTH = 4  # each budget is this many times the work on the query so far
_RANKING_PLANS = 3  # the best local optima, whose regrets rank the actions
_FLOOR = 1e-3  # a smaller regret, or chance of being played, is as good as none
_JITTER = 0.5  # the deviation of the ranking's logarithm, so that rounds try different actions
_RESOLUTION = 64  # the search for the cut-off stops at this fraction of the actions


class NarrowingMethod:
    """Each run on a query admits more actions than the last."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._program = workspace, workspace.program
        self._cost = np.ones(len(self._program.states.parent_sequence))  # of admitting each action
        self._ranked: Query | None = None
        self._regret = np.zeros(len(self._cost))  # of each action, for that query
        self._budget = 0.0  # of the last run on that query

    def estimate(self, query: Query, spent: float) -> float:
        """Return the next budget, unless the last was the largest."""
        budget = _GROWTH * max(spent, self._budget) if spent else _BUDGETS[0]
        return math.inf if spent and self._budget >= _BUDGETS[1] else min(budget, _BUDGETS[1])

    def run(self, query: Query, budget: float) -> Attempt:
        """Solve the widest program within `budget`, with all its tables on a query's first run."""
        program, context = self._program, self._workspace.context
        if first := query is not self._ranked:
            self._ranked, self._regret = query, self._regrets(query)
        self._budget = budget = min(budget, _BUDGETS[1])
        room = (
            min(budget / costs.STREAMED_ENTRY, context.memory_limit / _GROWTH / 2) if first else 0.0
        )
        layout = self._widest(budget / costs.VECTOR_STEP, room)
        self._learn_costs(layout)
        if layout.allowed.all():  # no larger budget could admit more
            self._budget = _BUDGETS[1]
        if not fits(layout, context):
            return Attempt(costs.PYTHON_ROUND)
        # A prescription for every belief can cost many times the tables. A later run is only
        # after one plan that beats the target.
        if first and query.wants_tables and layout.kept.all():
            tables = program.fill(layout, query.objective, context.check)
            return Attempt(program.work(layout), tables=tables)
        plan = program.best(layout, query.objective, context.check, query.target)[1]
        return Attempt(program.work(layout), [plan] if plan else [])

    def _regrets(self, query: Query) -> Floats:
        """Rank the actions [sequences]. The best plan's own have 0, and are always admitted."""
        search, rng = self._workspace.local_search, self._workspace.context.rng
        plans = [np.concatenate(plan) for plan in query.plans[:_RANKING_PLANS]]
        plans = plans or [query.samples()[0]]
        ranking = partial(search.regrets, query.objective)
        regrets = np.array(parallel.each(ranking, plans, len(plans) * search.work))
        regret = (regrets.min(axis=0) + _FLOOR) / (query.frequencies() + _FLOOR)
        return regret * rng.lognormal(0, _JITTER, len(regret)) * (regrets[0] > 0)

    def _widest(self, steps: float, room: float) -> Layout:
        """Return the layout of the best-ranked actions, within `steps` if any is."""
        price = self._regret * self._cost
        levels = np.unique(price)
        low, high, found = 1, len(levels), None
        while high - low > len(levels) // _RESOLUTION:
            middle = (low + high) // 2
            layout = self._program.layout(price <= levels[middle], room)
            if layout.steps.sum() <= steps:
                low, found = middle + 1, layout
            else:
                high = middle
        return found or self._program.layout(price == 0)

    def _learn_costs(self, layout: Layout) -> None:
        """An action about doubles the work below its state, so blend in that share of the work."""
        states, below = self._program.states, self._program.steps_below(layout)
        share = np.repeat(below / below[0], np.diff(states.first_move[states.first_slot]))
        sequences = states.move_sequence[states.decides]
        self._cost[sequences] = np.sqrt(self._cost[sequences] * share[states.decides])
