from dataclasses import replace

import numpy as np
import pytest

from algorithms import solve
from games import InputError, load
from games.arrays import frozen
from games.zero_sum import check_zero_sum

KUHN = load("kuhn")
U = KUHN.payoffs[:2].sum(axis=0)
VALUE = -1 / 24
BUMP = np.arange(KUHN.leaves) == 100


def paying(*payoffs):
    return replace(KUHN, payoffs=frozen(payoffs, np.float64))


@pytest.mark.parametrize(
    ("payoffs", "value"),
    [
        ((U, U, -U), 2 * VALUE),
        ((U, 0 * U + 3, 7 - U), VALUE + 3),
        ((U / 3, U / 7, 1e6 - 1e-3 * U), VALUE * 10 / 21),
        ((np.round(U / 3, 10), np.round(U / 3, 10), np.round(-2 * U / 3, 10)), VALUE * 2 / 3),
        ((U, -U, 0 * U + 5), 0),
    ],
)
def test_opposed_sides_are_solved_for_the_sum_of_the_teams_payoffs(payoffs, value):
    assert solve(paying(*payoffs)).lower == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(
    "payoffs",
    [
        (U, U, U),
        (U, U, 0 * U),
        (U, -U, U),
        (U, 0 * U, -(U**3)),
        (U, 0 * U, 1e-6 * BUMP - U),
        (1e-9 * U, 0 * U, 1e-12 * BUMP - 1e-9 * U),
        (1e9 + U, 0 * U, 0.01 * BUMP - U),
        (U + 1e19 * BUMP, 0 * U, np.roll(BUMP, 1) - U - 1e19 * BUMP),
    ],
)
def test_anything_else_is_refused(payoffs):
    with pytest.raises(InputError, match="not zero-sum with opponent 3"):
        check_zero_sum(paying(*payoffs), (0, 1))


def test_the_refusal_shows_the_leaf_that_is_wrong():
    shown = rf"leaf 101 \(chance's move \d+, check, .*\): the team gets {U[100]:g}, the opponent 9$"
    with pytest.raises(InputError, match=f"(?m){shown}"):
        check_zero_sum(paying(U, 0 * U, np.where(BUMP, 9, -U)), (0, 1))


def test_it_depends_on_who_opposes():
    with pytest.raises(InputError, match="opponent 1"):
        solve(paying(U, U, -U), opponent=1)


@pytest.mark.parametrize(("scale", "gap"), [(1e-6, 1e-12), (1e6, 1e-6), (1e-30, 1e-36)])
def test_any_unit_of_payoff_solves(scale, gap):
    solution = solve(paying(*KUHN.payoffs * scale), gap=gap)
    assert solution.status == "optimal"
    assert solution.lower <= VALUE * scale <= solution.upper


def test_a_gap_past_floating_point_is_reported_and_the_bounds_stay_true():
    solution = solve(paying(*KUHN.payoffs * 3 * 2**50))
    assert solution.status == "iteration_limit"
    assert "floating point" in solution.message
    assert solution.stop_reason == "precision"
    assert solution.lower <= -(2**47) <= solution.upper
