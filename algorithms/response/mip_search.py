"""The team's best response as a MIP with a time limit, its relaxation first.

The member with the most plans may randomise, so only the others' choices are branched on. For a
pair that is the program of Farina et al. 2021, which is the quickest of the papers' by far.
"""

import math
from functools import cached_property, partial

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.response.arrangement import plan_bits
from algorithms.response.pricing import Oracle, Pricing
from algorithms.running.context import Context, Stop
from games.arrays import Floats


class MipSearch:
    def __init__(self, side: Side, context: Context) -> None:
        self._side, self._context = side, context
        self._oracle: tuple[float, Oracle[JointPlan]] | None = None  # with its time limit
        self.seconds = 0.0

    def price(self, objective: Floats, target: float, seconds: float) -> Pricing[JointPlan] | float:
        """A plan that beats `target`, or a proof that none does; failing both, a weaker bound."""
        side, context = self._side, self._context
        began = context.clock.seconds
        if self._oracle is None or self._oracle[0] != seconds:
            try:
                self._oracle = seconds, self._build(seconds)
            except Stop:  # it does not fit in the memory
                self.seconds = seconds
                return math.inf
        found = self._oracle[1].price(objective, target)
        plans = [self._pure(objective, plan) for plan in found.columns]
        best = max((objective @ side.reach(plan) for plan in plans), default=target)
        # The clock is only asked whether time ran out, so that runs repeat exactly unless it did.
        late = context.clock.seconds - began >= seconds
        self.seconds = seconds if late else seconds / 8
        if late and best <= target < found.bound:
            return found.bound
        return Pricing(plans, found.bound)

    @cached_property
    def _free(self) -> int:
        return max(range(self._side.members), key=lambda m: plan_bits(self._side.flows[m]))

    def _build(self, seconds: float) -> Oracle[JointPlan]:
        side, context = self._side, self._context
        with context.clock.paused():
            from algorithms.response.mips import correlation
            from algorithms.response.mips.formulations import OverTerms
            from algorithms.response.mips.oracle import MipOracle
        pair = partial(correlation.semi_randomized, context=context)
        form = OverTerms.of(side, pair if side.members == 2 else correlation.pure, self._free)
        return MipOracle(side, [form], context, relax=True, pool=True, seconds=seconds)

    def _pure(self, objective: Floats, plan: JointPlan) -> JointPlan:
        free = self._free
        own = self._side.flows[free].best_response(self._side.utility(objective, plan, free))[1]
        return (*plan[:free], own, *plan[free + 1 :])
