import itertools
import math

import numpy as np
import pytest
from scipy.sparse import csr_array

from algorithms.numerics.lp.mip import Builder, maximise
from algorithms.numerics.lp.mip_highs import Relaxation
from algorithms.runtime.context import Context
from tests.algorithms.solvers import solvers


def knapsack(seed, items=10, limits=3):
    rng = np.random.default_rng(seed)
    builder = Builder()
    taken = builder.add_columns(items, integer=True)
    sizes = rng.integers(1, 1000, (limits, items))
    builder.add_rows(-np.inf, sizes.sum(axis=1) // 2, (csr_array(sizes), taken))
    return builder.build(), sizes.mean(axis=0) / 500 + rng.random(items)


def best_by_enumeration(program, cost):
    points = np.array(list(itertools.product([0, 1], repeat=program.columns)))
    return (points[(points @ program.matrix.T <= program.row_upper).all(axis=1)] @ cost).max()


@solvers
@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_the_optimum_and_its_bound_match_enumeration_in_any_unit(solver, unit):
    program, cost = knapsack(0)
    best = best_by_enumeration(program, cost)
    outcome = maximise(program, cost * unit, Context(), solver, start=np.zeros(program.columns))
    values = [cost @ solution for solution in outcome.solutions]
    assert outcome.finished
    assert values == sorted(values, reverse=True)
    assert (values[0], outcome.bound / unit) == pytest.approx((best, best), abs=1e-7)


@solvers
def test_an_infeasible_program_has_no_solution(solver):
    program, cost = knapsack(1)
    outcome = maximise(program.fixed(np.arange(program.columns), 1.0), cost, Context(), solver)
    assert (outcome.solutions, outcome.bound, outcome.finished) == ([], -math.inf, True)


@solvers
def test_a_relaxation_has_the_same_value_warm_or_cold(solver):
    program, cost = knapsack(2)
    relaxation = Relaxation(program)
    for objective in (cost, cost[::-1].copy()):
        cold = maximise(program.relaxed(), objective, Context(), solver)
        assert relaxation.maximise(objective, Context()).bound == pytest.approx(cold.bound)
        assert cold.bound >= best_by_enumeration(program, objective)


def test_any_duals_give_a_valid_bound():
    program, cost = knapsack(3)
    best = best_by_enumeration(program, cost)
    for duals in np.random.default_rng(0).normal(scale=1e-3, size=(20, 3)):
        assert program.dual_bound(cost, duals) >= best


class Impatient(Context):
    """Is interrupted once it has been asked a few times."""

    asked = 0

    def reason_to_stop(self):
        self.asked += 1
        self.interrupted = self.asked > 3
        return super().reason_to_stop()


@solvers
@pytest.mark.parametrize(("context", "seconds"), [(Impatient, math.inf), (Context, 1e-9)])
def test_a_search_that_is_cut_short_still_has_a_true_bound(solver, context, seconds):
    program, cost = knapsack(4, items=60, limits=20)
    outcome = maximise(program, cost, context(), solver, seconds=seconds)
    assert not outcome.finished
    assert outcome.bound >= np.sort(cost)[:20].sum()
    for solution in outcome.solutions:
        assert (program.matrix @ solution <= program.row_upper + 1e-4).all()
