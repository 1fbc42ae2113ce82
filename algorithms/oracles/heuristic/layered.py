"""An oracle that tries local search before an exact method."""

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.oracles.heuristic.local_search import KEPT_PLANS, LocalSearch
from algorithms.oracles.pricing import Oracle, Pricing, random_plan
from algorithms.runtime.context import Context
from games.arrays import Floats

_STARTS = 20  # of local search in each call, and the mean age of the plans that they start from


class LayeredOracle:
    """An oracle that searches locally from its earlier plans, and calls `exact` if that fails."""

    def __init__(self, side: Side, context: Context, exact: Oracle[JointPlan]) -> None:
        self._side = side
        self._rng = context.rng
        self._search = LocalSearch(side, context.pool, context.rng)
        self._exact = exact
        self._found = [random_plan(side, context.rng)]

    def price(self, objective: Floats, target: float) -> Pricing[JointPlan]:
        """Return plans that beat `target`, with a bound only if the exact oracle was called."""
        ages = self._rng.geometric(1 / _STARTS, _STARTS)
        starts = [self._found[-age] for age in np.minimum(ages, len(self._found))]
        values, plans = self._search.improve(objective, np.array([*map(np.concatenate, starts)]))
        pricing = Pricing([self._search.joint_plan(p) for p in plans[values > target][:KEPT_PLANS]])
        if not pricing.columns:
            pricing = self._exact.price(objective, target)
        self._found += pricing.columns
        return pricing
