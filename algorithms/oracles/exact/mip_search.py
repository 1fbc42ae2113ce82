"""The team's best response as a MIP with a time limit, and its linear relaxation before that.

The member with the most plans may randomise, so only the others' choices are branched on. For a
pair that is the program of Farina et al. 2021, which is the quickest of the papers' by far.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.numerics.lp.mip import maximise
from algorithms.numerics.lp.mip_highs import Relaxation
from algorithms.oracles.exact.arrangement import plan_bits
from algorithms.oracles.exact.mips import correlation
from algorithms.oracles.exact.mips.formulations import OverTerms
from algorithms.oracles.heuristic.local_search import LocalSearch
from algorithms.oracles.pricing import Pricing
from algorithms.runtime.context import Context
from games.arrays import Floats

_ROUNDINGS = 16  # starts of local search from the relaxation's solution
_KEPT = 4
_UNUSED = 1e-6  # a flow below this is a solver's rounding
_ATTAINED = 1e-10  # a plan this close to a bound, relative to the largest gain, attains it
_USUAL_SHARE = 1 / 8  # of its time, that a call which finishes is counted as


class MipSearch:
    def __init__(self, side: Side, context: Context) -> None:
        self._side, self._context = side, context
        self._free = int(np.argmax([plan_bits(flow) for flow in side.flows]))
        pair = partial(correlation.semi_randomized, context=context)
        self._form = OverTerms.of(side, pair if side.members == 2 else correlation.pure, self._free)
        self._relaxation = Relaxation(self._form.program)
        self._search = LocalSearch(side, context.pool, context.rng)
        self.work = 0.0  # that the last call is counted as

    def price(self, objective: Floats, target: float, seconds: float) -> Pricing[JointPlan] | float:
        """Plans that beat `target`, or a proof that none does; failing both, a weaker bound.

        Three ever dearer steps each get the `seconds`: the relaxation, the MIP over the actions
        that the relaxation uses, and the whole MIP.
        """
        context, self.work = self._context, seconds
        program, cost = self._form.pose(objective)
        relaxed = self._relaxation.maximise(cost, context, seconds)
        if not relaxed.solutions:
            return math.inf
        best, plans = self._rounded(objective, relaxed.solutions[0])
        bound, start, finished = relaxed.bound, None, True
        unused = np.concatenate(
            [
                columns[(relaxed.solutions[0][columns] < _UNUSED) & (own == 0)]
                for columns, own in zip(self._form.plans, plans[0], strict=True)
            ]
        )
        for posed in (replace(program.fixed(unused, 0.0), presolve=True), program):
            if not best <= target < bound or bound - best <= _ATTAINED * np.abs(objective).max():
                break
            gap = (target - best) / 2 if posed is program else 0.0
            found = maximise(posed, cost, context, gap=gap, seconds=seconds, start=start)
            plans += [self._plan(objective, solution) for solution in found.solutions[:_KEPT]]
            best = max(float(objective @ self._side.reach(plan)) for plan in plans)
            start = next(iter(found.solutions), None)
            # Some plan is always feasible, so a solver that finds none has proven nothing.
            if posed is program and found.bound > -math.inf:
                bound, finished = min(bound, found.bound), found.finished or bool(found.failure)
        if not finished and best <= target < bound:
            return bound
        self.work *= _USUAL_SHARE
        return Pricing(plans, max(bound, best))

    def _rounded(self, objective: Floats, solution: Floats) -> tuple[float, list[JointPlan]]:
        """The best value that local search finds from `solution`, and the best plans."""
        shares = [np.maximum(solution[columns], 0.0) for columns in self._form.plans]
        rng, flows = self._context.rng, self._side.flows
        starts = [np.concatenate(shares)] * (_ROUNDINGS // 2) + [
            np.concatenate([flow.sample(own, rng) for flow, own in zip(flows, shares, strict=True)])
            for _ in range(_ROUNDINGS // 2)
        ]
        values, plans = self._search.improve(objective, np.array(starts))
        return values[0], [self._search.joint_plan(plan) for plan in plans[:_KEPT]]

    def _plan(self, objective: Floats, solution: Floats) -> JointPlan:
        """The pure members' plans in `solution`, with the free member's best response to them."""
        flows, free = self._side.flows, self._free
        members = zip(flows, self._form.plans, strict=True)
        plan = [flow.best_response(solution[columns])[1] for flow, columns in members]
        plan[free] = flows[free].best_response(self._side.utility(objective, plan, free))[1]
        return tuple(plan)
