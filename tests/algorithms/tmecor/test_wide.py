"""Teams too wide for the subset program: bounds on the way, and checking them afterwards."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms import solve, verify
from algorithms.auto.solve import auto
from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.oracles import hint
from algorithms.oracles.best_response import best_reply
from algorithms.oracles.portfolio.method import Query, Workspace
from algorithms.oracles.portfolio.scheduler import Portfolio
from algorithms.oracles.portfolio.table import Selection
from algorithms.runtime.context import Context, Stop
from games import load
from tests.algorithms.checks import CopyingPool, held_to
from tests.bulk import examples
from tests.random_games import random_game
from tests.reference import VALUES
from tests.shuffling import shuffled


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("spec", "opponent", "value"),
    [("kuhn:ranks=6", 3, -0.02364996), ("kuhn:players=4,ranks=5", "3,4", -0.03684211)],
)
def test_each_anytime_bound_is_proven_by_the_strategy_with_it(workers, spec, opponent, value):
    problem, lines = Problem.of(load(spec), opponent), []

    def on_step(step):
        sides = (problem, context.opponent), (problem.swapped(), context.team)
        most, least = (
            best_reply(own, plan() if callable(plan) else plan, Context()).bound
            for own, plan in sides
        )
        assert step.lower - 1e-8 <= -least <= value + 1e-8
        assert value - 1e-8 <= most <= step.upper + 1e-8

    context = Context(pool=CopyingPool(workers), on_step=on_step, on_log=lines.append)
    with pytest.raises(Stop):
        auto(problem, context, "tmecor", exact="relaxation", bound_interval=0, effort=10, seeding=1)
    assert context.closed
    assert any("anytime bound" in line for line in lines)


@pytest.mark.slow
def test_verify_confirms_a_wide_teams_bound_and_refutes_a_false_one():
    game = load("kuhn:ranks=18")
    solution = solve(game, gap=1e-2)
    true = best_reply(Problem.of(game), solution.opponent_strategy, Context()).bound
    loose = verify(game, replace(solution, status="time_limit", upper=true + 0.1))
    assert (loose.valid, loose.note) == (True, "")
    assert true - 1e-9 <= loose.upper <= true + 0.1 + 1e-6
    assert verify(game, solution).valid
    false = verify(game, replace(solution, status="time_limit", upper=true - 1e-4))
    assert "the team can earn" in false.failures[-1]


@examples(30)
@given(st.integers(0, 10**6), st.sampled_from([(3, 3), (4, "2,4")]))
def test_a_wide_teams_best_reply_is_the_best_with_dominated_actions_too(seed, seats):
    """With no subset program, every team is wide."""
    game = random_game(seed, seats[0], seen=0.5)
    problem = Problem.of(game, seats[1])
    presolved = solve(game, opponent=seats[1]).opponent_strategy
    for opponent in (presolved, problem.uniform(problem.opponents)):
        reply = best_reply(problem, opponent, Context(), selection=Selection(("relaxation",)))
        assert reply.bound == pytest.approx(held_to(problem, opponent), abs=1e-9)
        assert reply.bound == pytest.approx(problem.value(reply.strategy, opponent), abs=1e-9)


def test_a_check_is_told_when_only_the_subset_program_got_there():
    team, run = TermGame.of(Problem.of(load("kuhn:ranks=15"))).team, Context()

    def first_method():
        workspace = Workspace(team, hint.checking(run.details, Context()), Selection())
        return Portfolio(workspace).next_exact(Query(team, np.zeros(team.terms)))[0]

    assert first_method() != "subset"
    hint.note_subsets(run)
    assert first_method() == "subset"


@pytest.mark.parametrize("spec", ["kuhn:ranks=8", "leduc:ranks=3"])
def test_shuffled_deals_have_the_same_value(spec):
    (value,) = {
        float(row["value"])
        for row in VALUES
        if (row["game"], row["opponent"], row["concept"]) == (spec, "3", "tmecor")
    }
    solution = solve(shuffled(load(spec)))
    assert solution.status == "optimal"
    assert solution.lower - 1e-8 <= value <= solution.upper + 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("order", [lambda game: game, shuffled], ids=["dealt", "shuffled"])
def test_half_a_deck_is_certified(order):
    """The value was proven by the MIP, which shares nothing with the relaxation."""
    game = order(load("kuhn:ranks=26"))
    solution = solve(game)
    assert (solution.status, solution.upper_check) == ("optimal", "confirmed")
    assert solution.lower == pytest.approx(-0.0077672, abs=1.1e-6)
    assert verify(game, solution).valid
