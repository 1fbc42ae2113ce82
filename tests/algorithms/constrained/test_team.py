from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms import ConvexConstraint, solve
from algorithms.model.problem import Problem
from games import load
from tests.algorithms.constrained.enumerated import constrained_value, random_rules, rule, term
from tests.bulk import examples
from tests.random_games import random_game


def check_against_the_normal_form(game, seed, ours, theirs, opponent=None):
    problem, rng = Problem.of(game, opponent), np.random.default_rng(seed)
    own, own_rows = random_rules(game, problem.team, rng, ours)
    rival, rival_rows = random_rules(game, problem.opponents, rng, theirs)
    solution = solve(game, opponent=opponent, constraints=own + rival)
    value = constrained_value(problem, own_rows, rival_rows)
    assert (solution.status, solution.recheck) == ("optimal", "passed")
    assert solution.lower - 1e-7 <= value <= solution.upper + 1e-7
    strategy = solution.team_strategy
    plan = np.concatenate([strategy.probabilities @ plans for plans in strategy.plans])
    assert (own_rows[0] @ plan <= own_rows[1] + 1e-8).all()


@examples(60)
@given(st.integers(0, 10**6), st.integers(3, 4), st.integers(1, 4), st.integers(0, 2))
def test_matches_the_normal_form(seed, players, ours, theirs):
    check_against_the_normal_form(random_game(seed, players, max_plans=60), seed, ours, theirs)


@pytest.mark.parametrize("seed", range(3))
def test_constraints_on_the_opponent_alone(seed):
    check_against_the_normal_form(random_game(seed, max_plans=60), seed, 0, 2)


@pytest.mark.parametrize("seed", range(8))
def test_constraints_on_two_teams(seed):
    check_against_the_normal_form(random_game(seed, 4, max_plans=30), seed, 2, 2, "2,4")


def test_a_penalty_that_is_too_low_is_raised():
    game, rules = load("kuhn"), rule(1, "T", "bet", at_least=0.9)
    usual = solve(game, constraints=rules)
    solution = solve(game, "auto:penalty=1e-5", constraints=rules)
    assert solution.details["penalty"] > 1e-3
    assert (solution.status, solution.lower) == ("optimal", pytest.approx(usual.lower, abs=1e-6))
    assert solution.violation <= 1e-9


def test_a_multiplier_is_the_slope_of_the_value():
    game = load("kuhn")

    def bluffing(share):
        terms = [term(1, "T", "bet"), term(2, "T check", "bet")]
        return solve(game, constraints={"terms": terms, "at_least": share}, gap=1e-9)

    less, more = bluffing(1.5), bluffing(1.501)
    assert less.upper < solve(game).lower
    (row,) = less.details["constraints"]
    assert row["slack"] == pytest.approx(0, abs=1e-9)
    assert row["multiplier"] == pytest.approx((more.lower - less.lower) / 0.001, abs=1e-4)


def test_payoffs_of_any_size_and_offset():
    game, rules = load("kuhn"), rule(1, "T", "bet", equal_to=0.5)
    moved = replace(game, payoffs=game.payoffs * 1e3 + np.array([[1e7], [0], [-1e7]]))
    solution = solve(moved, constraints=rules, gap=1e-4)
    assert solution.status == "optimal"
    assert solution.lower - 1e7 == pytest.approx(
        1e3 * solve(game, constraints=rules).lower, abs=2e-3
    )


def test_members_conflicting_constraints_are_named():
    both = {"name": "both", "terms": [term(1, "K", "bet"), term(2, "K check", "bet")]}
    rules = [both | {"at_least": 1.5}, rule(1, "K", "bet", name="shy", at_most=0.2)]
    solution = solve(load("kuhn"), constraints=[*rules, rule(1, "T", "bet", at_most=0.5)])
    assert (solution.status, solution.details["offenders"]) == ("infeasible", ["both", "shy"])


@pytest.mark.parametrize(
    "options",
    [
        {"concept": "tme"},
        {"algorithm": "dcg-pure"},
        {"algorithm": "ccfr"},
        {"constraints": ConvexConstraint(1, lambda plan: (-1.0, 0 * plan))},
    ],
)
def test_constraints_are_never_ignored(options):
    solution = solve(load("kuhn"), **{"constraints": rule(1, "K", "bet", at_most=0)} | options)
    assert (solution.status, solution.lower) == ("unsupported", None)
