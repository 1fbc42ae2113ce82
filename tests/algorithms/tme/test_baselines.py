"""The programs of Zhang, An and Subrahmanian 2022."""

import numpy as np
import pytest

from algorithms.baselines.zhang2022.bilinear import Bilinear, only_products
from algorithms.baselines.zhang2022.mdt import disaggregated
from algorithms.baselines.zhang2022.polishing import polished
from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.numerics.lp.mip import maximise
from algorithms.oracles.exact.mips.joint_sequences import relevant_pairs
from algorithms.runtime.context import Context
from algorithms.tme.relevant import relevant
from algorithms.tme.setting import guaranteed, realized
from games import load
from tests.algorithms.solvers import on_gurobi
from tests.algorithms.tme.oracle import (
    SAMPLES,
    assert_sound,
    interrupt_after,
    matching,
    sample,
    solve,
)
from tests.random_games import random_game

BASELINES = ["cnlp", "nlp", "mdt", "iaramdt", on_gurobi("cnlp:solver=gurobi")]
SLOW_GAPS = {"cnlp": 1e-6, "nlp": 1e-6, "iaramdt": 1e-3, "mdt": 0.5}


@pytest.mark.bulk
@pytest.mark.parametrize(
    ("algorithm", "name", "gap"),
    [
        ("cnlp", "2v1-2.efg", 1e-6),
        ("cnlp", "3v1-1.efg", 1e-6),
        ("nlp", "2v1-3.efg", 1e-6),
        ("nlp", "3v1-2.efg", 1e-6),
        ("iaramdt", "3v1-1.efg", 1e-6),
        ("iaramdt:solver=highs", "2v1-1.efg", 1e-2),
        ("mdt:solver=highs", "2v1-3.efg", 0.5),
        ("cnlp:presolve=true,score_relaxed=false", "3v1-1.efg", 1e-6),
        ("iaramdt:presolve=true", "3v1-1.efg", 1e-2),
        on_gurobi("cnlp:solver=gurobi", "3v1-1.efg", 1e-6),
        on_gurobi("nlp:solver=gurobi,score_relaxed=false", "3v1-2.efg", 1e-6),
        on_gurobi("iaramdt:solver=gurobi", "3v1-1.efg", 1e-6),
        *(
            pytest.param(algorithm, name, gap, marks=pytest.mark.slow)
            for algorithm, gap in SLOW_GAPS.items()
            for name in SAMPLES
        ),
    ],
)
def test_sample_values(algorithm, name, gap):
    problem, value = sample(name)
    solution = solve(problem, algorithm, gap)
    assert solution.status == "optimal"
    assert_sound(problem, solution, value)


@pytest.mark.bulk
@pytest.mark.parametrize("members", [1, 2, 3])
@pytest.mark.parametrize("algorithm", BASELINES)
def test_members_who_must_match_without_a_signal(algorithm, members):
    problem = matching(members, 2)
    solution = solve(problem, algorithm, gap=0.05 if "mdt" in algorithm else 1e-6)
    assert solution.status == "optimal"
    assert_sound(problem, solution, 0.5**members, 1e-7)


@pytest.mark.parametrize("algorithm", [*BASELINES, "unique-path-lp", "auto"])
def test_a_game_with_no_choices(algorithm):
    solution = solve(Problem.of(load("kuhn:bets=0")), algorithm)
    assert solution.status == "optimal"
    assert solution.lower == pytest.approx(0.0, abs=1e-9)


@pytest.mark.parametrize("patience", [0, 3, 30])
@pytest.mark.parametrize("algorithm", BASELINES)
def test_an_interrupted_run_has_a_strategy_and_bounds(algorithm, patience, monkeypatch):
    interrupt_after(patience, monkeypatch)
    problem, value = sample("2v1-2.efg")
    solution = solve(problem, algorithm)
    assert solution.status == "time_limit"
    assert_sound(problem, solution, value)


def test_scoring_the_relaxations_finds_the_best_strategy_at_the_root():
    steps = solve(Problem.of(load("kuhn")), "cnlp").trace
    assert max(s.lower for s in steps if s.iteration <= 1) == pytest.approx(-1 / 24)


@pytest.mark.parametrize("name", ["2v1-2.efg", "3v1-1.efg"])
def test_a_polished_plan_gains_and_is_a_solution_of_the_program(name):
    game, context = TermGame.of(sample(name)[0]), Context()
    start = realized(game, (context.rng.random(flow.edges) for flow in game.team.flows))
    plan = polished(game, start, context)
    bilinear = Bilinear(game, relevant(game.team, context), correlated=True)
    program, solution = bilinear.builder().build(), bilinear.solution(plan)
    rows = program.matrix @ solution
    assert np.allclose(rows.clip(program.row_lower, program.row_upper), rows)
    assert bilinear.errors(solution).max() < 1e-12
    assert solution[bilinear.value] == pytest.approx(guaranteed(game, plan))
    assert guaranteed(game, plan) > guaranteed(game, start)


@pytest.mark.parametrize(
    ("game", "products"), [("kuhn:ranks=4", 132), ("kuhn:ranks=8", 616), ("kuhn:ranks=13", 1716)]
)
def test_as_many_products_as_the_papers_table_1(game, products):
    terms = TermGame.of(Problem.of(load(game)))
    assert len(Bilinear(terms, only_products(terms.team), correlated=False).products) == products


@pytest.mark.parametrize("seed", range(10))
def test_for_a_pair_the_relevant_sequences_are_those_of_von_stengel_and_forges(seed):
    team, context = TermGame.of(Problem.of(random_game(seed))).team, Context()
    assert np.array_equal(
        relevant(team, context).sequences, relevant_pairs(team, context).sequences
    )


@pytest.mark.parametrize("digits", [0, 1, 3, 5])
def test_each_digit_halves_the_error_that_a_product_may_have(digits):
    game = TermGame.of(matching(2, 2))
    bilinear = Bilinear(game, only_products(game.team), correlated=False)
    program = disaggregated(bilinear, np.full(len(bilinear.products), digits))
    # The envelope is loosest at the middle of the remainder's range and of the other factor's.
    left = 0.5 ** (digits + 1)
    program = program.fixed([bilinear.left[0], bilinear.right[0]], [left, 0.5])
    cost = 1.0 * (np.arange(program.columns) == bilinear.products[0])
    most, least = (sign * maximise(program, sign * cost, Context()).bound for sign in (1, -1))
    assert [least, most] == pytest.approx(left / 2 + np.array([-1, 1]) * 0.5**digits / 4, abs=1e-7)
