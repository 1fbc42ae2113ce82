"""Solve the relaxation by rounds of primal-dual steps, each followed by new cuts.

The bound is never read from the method. Whatever the duals are, the reduced gains differ from the
true ones by rows, which are 0 on every plan, and by cuts, which only add. So the most that they
earn on a tree of the rows is proven, however far the method is from its end.
"""

import math
import sys
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from algorithms.numerics import costs
from algorithms.oracles.exact.relaxation.cuts import (
    KEY_WIDTH,
    LEAST_VIOLATION,
    TESTS,
    WIDTH,
    cut_columns,
    separate,
)
from algorithms.oracles.exact.relaxation.polytope import ROW_WIDTH, Polytope, tree_losses
from algorithms.oracles.exact.relaxation.steps import iterate, reduced_gains
from algorithms.runtime import parallel
from games.arrays import Bools, Floats, Ints, totals

PATIENCE = 4  # rounds without effect, after which a cut is dropped or a subproblem has stalled
_STEPS = 60  # the fewest steps in a round
_LENGTHENING = 3  # a round has this many steps for each round before it, if that is more
_BALANCE = 0.5  # the primal weight tends to this times the duals' movement over the plan's
_WEIGHTS = 1e-3, 3.0  # the primal weight's range, relative to the size of the gains
_SEPARATION_SHARE = 0.5  # the most work spent looking for cuts, relative to that of the steps
_PAIR_WORK = TESTS * costs.SPARSE_ENTRY  # of testing one pair of columns for a cut
_NEVER = -math.sqrt(sys.float_info.max)  # a barred column's gain: finite, so that it can cancel
_ROUNDING = 32 * sys.float_info.epsilon  # the margin of a bound, relative to all that is added up


def round_work(rows: float, cuts: int = 0, steps: int = _STEPS) -> float:
    """Return the work of a round of so many `steps`, without its search for cuts."""
    return costs.PYTHON_ROUND + steps * _step_work(rows, cuts)


def step_parts(rows: float, workers: int) -> int:
    """Return the number of parts that a step is worth cutting into, for so many `workers`.

    The threads meet twice in each step, and each part adds a pass over all the columns.
    """
    worth = np.sqrt(_step_work(rows, 0) / parallel.LEAST_PART / 2)
    return max(1, min(workers, int(worth)))


def _step_work(rows: float, cuts: int) -> float:
    return costs.SPARSE_ENTRY * (ROW_WIDTH * rows + WIDTH * cuts)


class DualBound(NamedTuple):
    """The upper bounds that one set of duals proves."""

    value: float  # no joint plan earns more
    within: Floats  # [sequences]: no joint plan that plays the sequence earns more
    margin: float  # for rounding errors, which both include


@dataclass(frozen=True, eq=False)
class PrimalDual:
    """An iterate of the primal-dual method with its cuts: a warm start for nearby objectives."""

    gains: Floats  # [columns + 1]
    barred: Bools  # [columns + 1]: those held at 0
    plan: Floats  # [columns + 1]
    duals: Floats  # [rows + cuts]
    cut_keys: Ints  # [cuts, KEY_WIDTH]
    idle: Ints  # [cuts]: the rounds since each had a positive dual
    weight: float = 1.0  # the primal weight: the step of the duals over that of the plan
    rounds: int = 0  # on these gains
    work: float = 0.0  # of the last round

    @classmethod
    def start(cls, polytope: Polytope) -> "PrimalDual":
        """Return the iterate with no objective, no duals and no cuts."""
        gains, plan = np.zeros((2, polytope.columns + 1))
        plan[0] = 1.0
        cut_keys, idle = np.zeros((0, KEY_WIDTH), np.int32), np.zeros(0, np.int32)
        barred = np.arange(len(plan)) == polytope.columns
        return cls(gains, barred, plan, np.zeros(len(polytope.rows)), cut_keys, idle)

    def with_objective(self, polytope: Polytope, objective: Floats) -> "PrimalDual":
        """Return the same iterate, for `objective` [terms]."""
        gains = totals(polytope.terms, objective, polytope.columns + 1)
        if not (change := _size(gains - self.gains)):
            return self
        weight = change + (self.weight if self.gains.any() else 0.0)
        return replace(self, gains=gains, weight=_clipped(weight, gains), rounds=0)

    def restricted(self, polytope: Polytope, allowed: Bools) -> "PrimalDual":
        """Return the same iterate, for the plans that play only `allowed` [sequences]."""
        barred = np.r_[~allowed[polytope.own].all(axis=0), True]
        return replace(self, barred=barred, plan=np.where(barred, 0.0, self.plan), rounds=0)

    def after_round(
        self, polytope: Polytope, work: float, add_cuts: bool = True, parts: int = 1
    ) -> "PrimalDual":
        """Return the iterate after one more round, cut short if that would take over `work`.

        Rounds grow longer, since a program that is slow to converge needs fewer restarts. Each step
        is cut into `parts` for the run's threads.
        """
        rows, cuts = polytope.rows, cut_columns(polytope, self.cut_keys)
        step = _step_work(len(rows), len(cuts))
        steps = max(_STEPS, _LENGTHENING * self.rounds)
        steps = int(min(steps, 1 + work / step)) if step else 1
        reduced = reduced_gains(rows, cuts, self.gains, self.duals)
        plan, duals = self.plan.copy(), self.duals.copy()
        moved, charged = iterate(
            rows, cuts, reduced, plan, duals, self.barred, self.weight, steps, parts
        )
        factor = np.sqrt(_BALANCE * charged / moved / self.weight) if moved and charged else 1.0
        budget = _SEPARATION_SHARE * steps * step / _PAIR_WORK
        rng = np.random.default_rng(self.rounds)
        new, pairs = separate(
            polytope, plan, LEAST_VIOLATION if add_cuts else math.inf, budget, rng
        )
        idle = np.where(duals[len(rows) :] > 0, 0, self.idle + 1)
        kept, zeros = idle < PATIENCE, np.zeros(len(new), np.int32)
        return PrimalDual(
            self.gains,
            self.barred,
            plan,
            np.concatenate((duals[: len(rows)], duals[len(rows) :][kept], zeros)),
            np.concatenate((self.cut_keys[kept], new)),
            np.concatenate((idle[kept], zeros)),
            _clipped(self.weight * float(factor), self.gains),
            self.rounds + 1,
            round_work(len(rows), len(cuts), steps) + _PAIR_WORK * pairs,
        )

    def bound(self, polytope: Polytope) -> DualBound:
        """Return the bounds that the duals prove, with a margin for rounding errors."""
        cuts = cut_columns(polytope, self.cut_keys)
        reduced = reduced_gains(polytope.rows, cuts, self.gains, self.duals)
        reduced[self.barred] = _NEVER
        margin = _ROUNDING * float(np.abs(self.gains).sum() + np.abs(self.duals).sum())
        leads, work = range(len(polytope.own)), _step_work(len(polytope.rows), 0)
        trees = parallel.each(partial(tree_losses, polytope, reduced), leads, work)
        within = np.min([most - losses for most, losses in trees], axis=0)
        return DualBound(min(most for most, _ in trees) + margin, within + margin, margin)


def _clipped(weight: float, gains: Floats) -> float:
    """Return `weight` within its range, since its estimate diverges once one side converges."""
    usual = _size(gains) or 1.0
    return min(max(weight, _WEIGHTS[0] * usual), _WEIGHTS[1] * usual)


def _size(gains: Floats) -> float:
    """Return the root mean square of `gains`."""
    return float(np.linalg.norm(gains) / np.sqrt(len(gains)))
