"""An oracle that tries the cheap method first."""

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.oracles.heuristic.local_search import LocalSearch
from algorithms.oracles.pricing import Oracle, Pricing, random_plan
from algorithms.runtime.context import Context
from games.arrays import Floats

_STARTS = 20
_KEPT = 5


class LayeredOracle:
    """Local search from the plans it found before, and `exact` only when that finds nothing."""

    def __init__(self, side: Side, context: Context, exact: Oracle[JointPlan]) -> None:
        self._side = side
        self._rng = context.rng
        self._search = LocalSearch(side, context.pool, context.rng)
        self._exact = exact
        self._found = [random_plan(side, context.rng)]

    def price(self, objective: Floats, target: float) -> Pricing[JointPlan]:
        ages = self._rng.geometric(1 / _STARTS, _STARTS)
        starts = [self._found[-age] for age in np.minimum(ages, len(self._found))]
        values, plans = self._search.improve(objective, np.array([*map(np.concatenate, starts)]))
        pricing = Pricing([self._search.joint_plan(p) for p in plans[values > target][:_KEPT]])
        if not pricing.columns:
            pricing = self._exact.price(objective, target)
        self._found += pricing.columns
        return pricing
