"""Oracles that try the cheap method first."""

import numpy as np

from algorithms.running.context import Context
from algorithms.strategy import JointPlan
from algorithms.terms import Side
from algorithms.tmecor.beliefs.public_states import PublicStates
from algorithms.tmecor.generation import Oracle, Pricing
from algorithms.tmecor.oracles.local_search import LocalSearch
from algorithms.tmecor.oracles.subset import SubsetOracle
from algorithms.tmecor.seeding import random_plan
from games.arrays import Floats

_SUBSET_STEPS = 1e13  # beyond this, a MIP has the better chance
_STARTS = 20
_KEPT = 5


def exact_oracle(
    side: Side, context: Context, states: PublicStates | None = None
) -> Oracle[JointPlan]:
    """The subset program where its tables fit, and otherwise a MIP, relaxation first."""
    subset = SubsetOracle(side, context, states)
    if subset.steps <= _SUBSET_STEPS:
        return subset
    with context.clock.paused():
        from algorithms.tmecor.oracles.mip import pure_oracle
    return pure_oracle(side, context, relax=True)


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
