"""Teams too wide for the subset program: bounds on the way, and checking them afterwards."""

from dataclasses import replace
from functools import partialmethod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from algorithms import best_response, load_solution, save_solution, solve, verify
from algorithms.auto import ladder, rough
from algorithms.auto.ladder import Ladder
from algorithms.auto.solve import auto
from algorithms.model.problem import Problem
from algorithms.oracles import portfolio as exact
from algorithms.oracles.exact.relaxation.search import RelaxationSearch
from algorithms.oracles.exact.relaxation.subproblem import SearchOptions
from algorithms.oracles.heuristic.annealing import Annealing
from algorithms.oracles.heuristic.narrowing import Narrowing
from algorithms.runtime.context import Context, Stop
from games import load
from tests.algorithms.checks import CopyingPool, contested, held_to
from tests.algorithms.tmecor.methods import force, grow_by
from tests.algorithms.tmecor.test_relaxation import frustrating, shaped
from tests.random_games import joint_reach, normal_form_value, random_game
from tests.reference import VALUES
from tests.shuffling import shuffled


@pytest.mark.parametrize("workers", [1, 2])
def test_each_rough_bound_is_proven_by_the_strategy_that_comes_with_it(monkeypatch, workers):
    grow_by(monkeypatch, "divided")
    monkeypatch.setattr(rough, "_SECONDS", 0)
    monkeypatch.setattr(rough, "_ROUNDS", 0)
    name, calls = "bound_roughly" if workers == 1 else "collect_roughly", []
    real = getattr(Ladder, name)
    monkeypatch.setattr(Ladder, name, lambda *given: calls.append(real(*given)) or calls[-1])

    @settings(max_examples=8, derandomize=True, deadline=None)
    @given(st.integers(0, 10**6), st.sampled_from([(3, 3), (4, "2,4")]))
    def check(seed, seats):
        problem = contested(seed, *seats)
        value = normal_form_value(problem)

        def on_step(step):
            sides = (problem, context.opponent), (problem.swapped(), context.team)
            most, least = (held_to(own, play() if callable(play) else play) for own, play in sides)
            assert step.lower - 1e-8 <= -least <= value + 1e-8
            assert value - 1e-8 <= most <= step.upper + 1e-8

        context = Context(pool=CopyingPool(workers), on_step=on_step)
        with pytest.raises(Stop):
            auto(problem, context, "tmecor")
        assert context.closed

    check()
    assert calls


def test_fresh_draws_on_every_worker_find_what_the_rungs_miss(monkeypatch):
    grow_by(monkeypatch, "subset")
    monkeypatch.setattr(exact, "_WORTH_TABLES", 0)
    monkeypatch.setattr(ladder, "_WORTH_RETRYING", 0)
    monkeypatch.setattr(ladder, "_RUNGS", (2e-8, 1.0))
    monkeypatch.setattr(Ladder, "rungs", lambda *_: [2e-8])
    monkeypatch.setattr(ladder, "_RETRIES", (0.5, 1.0))
    monkeypatch.setattr(Ladder, "search_narrowly", lambda *_: None)  # so that the rungs do miss
    found, real = [], Narrowing.plans
    monkeypatch.setattr(Narrowing, "plans", lambda *given: found.append(real(*given)) or found[-1])
    context = Context(pool=CopyingPool(3))
    with pytest.raises(Stop):
        auto(Problem.of(load("leduc:ranks=4")), context, "tmecor")
    assert context.closed
    assert context.lower - 1e-6 <= 0.107281 <= context.upper + 1e-6
    assert any(found)


def test_a_run_that_anneals_closes_on_the_value(monkeypatch):
    grow_by(monkeypatch, "subset")
    monkeypatch.setattr(ladder, "_WORTH_ANNEALING", 0)
    monkeypatch.setattr(ladder, "_ANNEALING_SHARE", 1e9)
    monkeypatch.setattr(ladder, "_ANNEALED", (2, 2))
    found, real = [], Annealing.plans
    monkeypatch.setattr(Annealing, "plans", lambda *given: found.append(real(*given)) or found[-1])
    for seed, seats in enumerate([(3, 3), (3, 1), (4, 4), (4, "2,4")]):
        problem, context = contested(seed, *seats), Context(pool=CopyingPool(2))
        with pytest.raises(Stop):
            auto(problem, context, "tmecor")
        assert context.closed
        assert context.lower - 1e-8 <= normal_form_value(problem) <= context.upper + 1e-8
    assert found


def test_verify_confirms_a_wide_teams_bound_and_refutes_a_false_one(monkeypatch):
    game = load("kuhn:ranks=6")
    solution = solve(game, gap=1e-2)
    true = verify(game, solution).upper
    grow_by(monkeypatch, "relaxation")
    monkeypatch.setattr(exact, "_WIDE_SECONDS", 0)
    loose = verify(game, replace(solution, status="time_limit", upper=true + 0.1))
    assert (loose.valid, loose.note) == (True, "")
    assert true <= loose.upper <= true + 0.1 + 1e-6
    assert verify(game, solution).valid
    false = verify(game, replace(solution, status="time_limit", upper=true - 1e-4))
    assert f"the team can earn {true:.6f}"[:-1] in false.failures[-1]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([(3, 3), (4, "2,4")]))
def test_a_wide_teams_best_reply_is_the_best_with_dominated_actions_too(seed, seats):
    game = random_game(seed, seats[0], seen=0.5)
    problem = Problem.of(game, seats[1])
    presolved = solve(game, opponent=seats[1]).opponent_strategy
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact.ExactOracle, "is_wide", True)
        for opponent in (presolved, problem.uniform(problem.opponents)):
            value, reply = best_response(problem, opponent)
            assert value == pytest.approx(held_to(problem, opponent), abs=1e-9)
            assert value == pytest.approx(problem.value(reply, opponent), abs=1e-9)


def test_a_file_tells_verify_when_only_the_subset_program_got_there(monkeypatch, tmp_path):
    game, path = load("kuhn:ranks=6"), tmp_path / "solution.json"
    grow_by(monkeypatch, "relaxation")
    monkeypatch.setattr(exact, "_WIDE_SECONDS", 0)
    real, tries = RelaxationSearch.price, []
    with monkeypatch.context() as patch:
        patch.setattr(exact.ExactOracle, "_next_search", lambda _: None)
        save_solution(solve(game), game, path)
    monkeypatch.setattr(RelaxationSearch, "price", lambda *given: tries.append(1) or real(*given))
    solution = load_solution(path, game)
    assert verify(game, solution).valid
    assert not tries
    assert verify(game, replace(solution, details={})).valid
    assert tries


def test_a_relaxation_that_stands_still_gives_way_to_the_subset_program(monkeypatch):
    force(monkeypatch, "relaxation")
    options = SearchOptions(cuts=False, branching="never", subsets=False)
    monkeypatch.setattr(
        RelaxationSearch, "__init__", partialmethod(RelaxationSearch.__init__, options=options)
    )
    team = shaped("types=6-6-1,moves=2-2-2,rounds=1,seen=0")
    objective = frustrating(team, np.random.default_rng(1))
    best = (joint_reach(team.flows, team.sequences) @ objective).max()
    found = exact.ExactOracle(team, Context(time_limit=60)).price(objective, best + 1e-7)
    assert found.bound == pytest.approx(best)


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


@pytest.mark.parametrize("order", [lambda game: game, shuffled], ids=["dealt", "shuffled"])
def test_half_a_deck_is_certified(order):
    """The value was proven by the MIP, which shares nothing with the relaxation."""
    game = order(load("kuhn:ranks=26"))
    solution = solve(game)
    assert (solution.status, solution.upper_check) == ("optimal", "confirmed")
    assert solution.lower == pytest.approx(-0.0077672, abs=1.1e-6)
    assert verify(game, solution).valid
