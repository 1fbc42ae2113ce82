"""Oracles that try the cheap method first."""

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.response.beliefs.public_states import PublicStates
from algorithms.response.local_search import LocalSearch
from algorithms.response.pricing import Oracle, Pricing, random_plan
from algorithms.response.subset.oracle import SubsetOracle
from algorithms.running.context import Context
from games.arrays import Floats

STEPS_PER_SECOND = 5e9  # of the subset program, cautiously

_QUICK_STEPS = 1e12  # beyond this, a MIP is given a share of the subset program's time first
_MIP_SHARE = 0.1
_SUBSET_STEPS = 1e13  # and beyond this, all the time
_STARTS = 20
_KEPT = 5


def exact_oracle(
    side: Side, context: Context, states: PublicStates | None = None
) -> Oracle[JointPlan]:
    """The subset program, a MIP with its relaxation first, or both, by what the program costs."""
    subset = SubsetOracle(side, context, states)
    if subset.steps <= _QUICK_STEPS:
        return subset
    with context.clock.paused():
        from algorithms.response.mips.oracle import pure_oracle
    if subset.steps > _SUBSET_STEPS:
        return pure_oracle(side, context, relax=True)
    seconds = _MIP_SHARE * subset.steps / STEPS_PER_SECOND
    return _Hedged(side, pure_oracle(side, context, relax=True, seconds=seconds), subset)


class _Hedged:
    """A `gamble` that may run out of time, and a `sure` oracle from the first call that it does."""

    def __init__(self, side: Side, gamble: Oracle[JointPlan], sure: Oracle[JointPlan]) -> None:
        self._side, self._sure = side, sure
        self._gamble: Oracle[JointPlan] | None = gamble

    def price(self, objective: Floats, target: float) -> Pricing[JointPlan]:
        if self._gamble is None:
            return self._sure.price(objective, target)
        tried = self._gamble.price(objective, target)
        values = [objective @ self._side.reach(plan) for plan in tried.columns]
        if tried.bound <= target or max(values, default=target) > target:
            return tried
        self._gamble, sure = None, self._sure.price(objective, target)
        return Pricing(sure.columns, min(sure.bound, tried.bound))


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
