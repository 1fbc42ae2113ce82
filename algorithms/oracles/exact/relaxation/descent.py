"""Lower the bound: rounds of first-order steps, each followed by new cuts.

The bound is never read from the method. Whatever the duals are, the reduced gains differ from the
true ones by rows, which are 0 on every plan, and by cuts, which only add. So the most that they
earn on a tree of the rows is proven, however far the method is from its end.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from algorithms.oracles.exact.relaxation.cuts import RECIPE, cut_columns, separate
from algorithms.oracles.exact.relaxation.polytope import Polytope, tree_losses
from algorithms.oracles.exact.relaxation.steps import iterate, reduced_gains
from games.arrays import Bools, Floats, Ints, totals

_STEPS = 60, 600  # in a round: at first, and at most
_LENGTHENING = 3  # steps, for each round so far
_FIRST_WEIGHT = 1.5  # times the size of the change in the gains
_BALANCE = 0.5  # the weight tends to this times the duals' movement over the plan's
_WEIGHTS = 1e-3, 3.0  # its range, against the size of the gains
_SWING = 4.0  # the most that it changes by in a round
_IDLE = 3  # rounds with no dual, after which a cut goes
_LEAST_BREACH = 0.002
_SEARCH_SHARE = 0.5  # of the steps' time, at most, to look for cuts
_ROW_SECONDS = 5e-9  # in one step
_CUT_SECONDS = 1.2e-8
_PAIR_SECONDS = 5e-9  # of looking for cuts
_OTHER_STEPS = 25  # a round's other passes cost as much as these steps
_CALL_SECONDS = 5e-4  # of Python, in a round
_NEVER = -1e100  # the gain of a column that is shut
_ROUNDING = 64 * 2.0**-53  # of all that is added up


def round_work(rows: float, cuts: int = 0, steps: int = _STEPS[0]) -> float:
    """What a round costs by the count of its work, but for the search for cuts."""
    return _CALL_SECONDS + (steps + _OTHER_STEPS) * (_ROW_SECONDS * rows + _CUT_SECONDS * cuts)


class Bound(NamedTuple):
    value: float  # no joint plan earns more
    within: Floats  # [sequences]: no joint plan that plays the sequence earns more
    margin: float  # for rounding errors, which both include


@dataclass(frozen=True, eq=False)
class Descent:
    """The method's state, which is a good start for any objective near its own."""

    gains: Floats  # [columns + 1]
    shut: Bools  # [columns + 1]: those held at 0
    plan: Floats  # [columns + 1]
    duals: Floats  # [rows + cuts]
    recipes: Ints  # [cuts, RECIPE]
    idle: Ints  # [cuts]
    weight: float = 1.0
    rounds: int = 0  # on these gains
    work: float = 0.0  # that the last one cost, by the count of its work

    @classmethod
    def start(cls, polytope: Polytope) -> "Descent":
        gains, plan = np.zeros((2, polytope.columns + 1))
        plan[0] = 1.0
        recipes, idle = np.zeros((0, RECIPE), np.int32), np.zeros(0, np.int32)
        shut = np.arange(len(plan)) == polytope.columns
        return cls(gains, shut, plan, np.zeros(len(polytope.rows)), recipes, idle)

    def towards(self, polytope: Polytope, objective: Floats) -> "Descent":
        """The same state, for `objective` [terms]."""
        gains = totals(polytope.terms, objective, polytope.columns + 1)
        if not (change := _size(gains - self.gains)):
            return self
        weight = _FIRST_WEIGHT * change + (self.weight if self.gains.any() else 0.0)
        return replace(self, gains=gains, weight=_tamed(weight, gains), rounds=0)

    def confined(self, polytope: Polytope, allowed: Bools) -> "Descent":
        """The same state, for the plans that play only `allowed` [sequences]."""
        shut = np.r_[~allowed[polytope.own].all(axis=0), True]
        return replace(self, shut=shut, plan=np.where(shut, 0.0, self.plan), rounds=0)

    def advanced(self, polytope: Polytope, work: float) -> "Descent":
        """The state after a round, which is cut short if it would take over `work`.

        Rounds grow longer, since a program that is slow to converge needs fewer restarts.
        """
        rows, cuts = polytope.rows, cut_columns(polytope, self.recipes)
        step = _ROW_SECONDS * len(rows) + _CUT_SECONDS * len(cuts)
        steps = min(max(_STEPS[0], _LENGTHENING * self.rounds), _STEPS[1])
        steps = int(min(steps, 1 + work / (step + 1e-12)))
        reduced = reduced_gains(rows, cuts, self.gains, self.duals)
        plan, duals = self.plan.copy(), self.duals.copy()
        moved, charged = iterate(rows, cuts, reduced, plan, duals, self.shut, self.weight, steps)
        swing = np.sqrt(_BALANCE * charged / moved / self.weight) if moved and charged else 1.0
        budget = _SEARCH_SHARE * steps * step / _PAIR_SECONDS
        rng = np.random.default_rng(self.rounds)
        new, pairs = separate(polytope, plan, _LEAST_BREACH, budget, rng)
        idle = np.where(duals[len(rows) :] > 0, 0, self.idle + 1)
        kept, zeros = idle < _IDLE, np.zeros(len(new), np.int32)
        return Descent(
            self.gains,
            self.shut,
            plan,
            np.concatenate((duals[: len(rows)], duals[len(rows) :][kept], zeros)),
            np.concatenate((self.recipes[kept], new)),
            np.concatenate((idle[kept], zeros)),
            _tamed(self.weight * float(np.clip(swing, 1 / _SWING, _SWING)), self.gains),
            self.rounds + 1,
            round_work(len(rows), len(cuts), steps) + _PAIR_SECONDS * pairs,
        )

    def bound(self, polytope: Polytope) -> Bound:
        cuts = cut_columns(polytope, self.recipes)
        reduced = reduced_gains(polytope.rows, cuts, self.gains, self.duals)
        reduced[self.shut] = _NEVER
        margin = _ROUNDING * float(np.abs(self.gains).sum() + np.abs(self.duals).sum())
        trees = [tree_losses(polytope, reduced, lead) for lead in range(len(polytope.own))]
        within = np.min([most - losses for most, losses in trees], axis=0)
        return Bound(min(most for most, _ in trees) + margin, within + margin, margin)


def _tamed(weight: float, gains: Floats) -> float:
    """`weight`, within its range. Once one side has converged, the estimate runs away."""
    usual = _size(gains) or 1.0
    return min(max(weight, _WEIGHTS[0] * usual), _WEIGHTS[1] * usual)


def _size(gains: Floats) -> float:
    """The root mean square."""
    return float(np.linalg.norm(gains) / np.sqrt(len(gains)))
