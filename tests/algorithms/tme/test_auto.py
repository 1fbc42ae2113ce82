"""TME's `auto`, against published values, closed forms, SCIP and enumeration."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.auto.settings import Settings
from algorithms.auto.tme import solve as auto
from algorithms.auto.tme.simplex import Simplex
from algorithms.auto.tme.warm import WarmModel
from algorithms.model.problem import Problem
from algorithms.runtime.context import Context, Stop
from games import load
from games.arrays import frozen
from tests.algorithms.checks import CopyingPool, contested
from tests.algorithms.tme.oracle import (
    SAMPLES,
    assert_sound,
    best_reply_value,
    interrupt_after,
    matching,
    matrix_game,
    sample,
    solve,
)
from tests.bulk import examples
from tests.random_games import normal_form_value, random_game
from tests.reference import VALUES

KNOWN = {row["game"]: float(row["value"]) for row in VALUES if row["concept"] == "tme"}


@pytest.mark.parametrize("name", SAMPLES)
def test_sample_values_and_what_coordination_is_worth(name):
    problem, value = sample(name)
    solution = solve(problem)
    assert solution.status == "optimal"
    assert_sound(problem, solution, value)
    assert solution.details["nodes"] < 200  # narrowing only one factor of a product takes far more
    worth = float(SAMPLES[name]["tmecor"]) - value
    assert solution.details["coordination_value"] == pytest.approx([worth, worth], abs=3e-6)


@pytest.mark.bulk(1)
@pytest.mark.parametrize(
    ("members", "actions", "value"), [(2, 2, 1 / 4), (3, 2, 1 / 8), (4, 2, 1 / 16), (2, 3, 1 / 4)]
)
def test_members_who_must_match_without_a_signal(members, actions, value):
    problem = matching(members, actions)
    solution = solve(problem, gap=1e-5)
    assert solution.status == "optimal"
    assert_sound(problem, solution, value, 1e-12)


@examples(10)
@given(st.integers(0, 10**6))
def test_a_grid_over_one_member_brackets_the_value(seed):
    problem = matrix_game(np.random.default_rng(seed).uniform(size=(2, 4, 4)))
    grid = max(best_reply_value(problem, [np.array([1, p, 1 - p])]) for p in np.linspace(0, 1, 41))
    solution = solve(problem)
    assert solution.status == "optimal"
    assert grid - 1e-8 <= solution.upper <= grid + 1 / 80  # the value has a slope of at most 1


@examples(25)
@given(st.integers(0, 10**6), st.sampled_from([(3, 1), (3, 3), (4, 2)]))
def test_tme_is_at_most_tmecor_and_at_least_any_independent_play(seed, seats):
    problem, rng = contested(seed, *seats), np.random.default_rng(seed)
    solution, tmecor = solve(problem, gap=1e-5), normal_form_value(problem)
    assert solution.status == "optimal"
    assert_sound(problem, solution)
    assert solution.lower <= tmecor + 1e-9
    low, high = solution.details["coordination_value"]
    assert 0 <= low <= tmecor - solution.upper + 1e-5
    assert tmecor - solution.lower - 1e-8 <= high
    for _ in range(3):
        plans = [flow.realize(rng.random(flow.edges) ** 4) for flow in problem.flows(problem.team)]
        assert best_reply_value(problem, plans[:-1]) <= solution.upper + 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("seats", [(3, 2), (4, 4)], ids=str)
def test_scip_agrees_on_random_games(seats, seed):
    problem = contested(seed, *seats)
    ours, theirs = solve(problem, gap=1e-5), solve(problem, "cnlp", gap=1e-5)
    assert ours.status == theirs.status == "optimal"
    assert ours.lower <= theirs.upper + 1e-7
    assert theirs.lower <= ours.upper


@pytest.mark.bulk(2)
@pytest.mark.parametrize("game", KNOWN)
def test_reaches_the_best_known_value_with_a_proven_bound(game):
    class Reached(Exception):
        pass

    def watch(step):
        assert step.upper >= KNOWN[game] - 1e-7
        assert step.iteration < 2000
        if step.lower >= KNOWN[game] - 1e-7:
            raise Reached

    with pytest.raises(Reached):
        solve(Problem.of(load(game)), gap=1e-7, on_step=watch)


@pytest.mark.parametrize(
    ("game", "value"),
    [
        ("kuhn:ranks=6", KNOWN["kuhn:ranks=6"]),
        ("kuhn:players=4,ranks=5", -0.03),
        pytest.param("kuhn:ranks=8", KNOWN["kuhn:ranks=8"], marks=pytest.mark.slow),
        pytest.param("kuhn:ranks=10", KNOWN["kuhn:ranks=10"], marks=pytest.mark.slow),
    ],
)
def test_certifies_kuhn(game, value):
    solution = solve(Problem.of(load(game)), gap=1e-5)
    assert (solution.status, solution.recheck) == ("optimal", "passed")
    assert solution.lower - 1e-7 <= value <= solution.upper + 1e-7


def test_goofspiel_closes_because_each_first_prize_is_searched_alone():
    solution = solve(Problem.of(load("goofspiel")))
    assert (solution.status, solution.recheck) == ("optimal", "passed")
    assert solution.details["nodes"] < 1000


@pytest.mark.parametrize(("factor", "offset"), [(1e-6, 0.0), (1e5, 0.0), (1.0, -1e4), (0.0, 3.0)])
def test_the_payoffs_units_do_not_matter(factor, offset):
    problem, value = sample("2v1-1.efg")
    problem = replace(problem, payoff=frozen(problem.payoff * factor + offset, float))
    solution = solve(problem, gap=1e-5 * (factor or 1))
    assert solution.status == "optimal"
    assert solution.lower == pytest.approx(value * factor + offset, abs=2e-5 * (factor or 1))


def test_a_gap_of_zero_ends_at_the_solvers_resolution():
    problem, value = sample("2v1-3.efg")
    solution = solve(problem, gap=0.0)
    assert solution.status == "iteration_limit"
    assert solution.upper - solution.lower < 1e-6
    assert_sound(problem, solution, value)


def test_a_member_with_no_choice():
    problem = matrix_game(np.random.default_rng(0).uniform(size=(3, 1, 2, 3)))
    solution, reference = solve(problem), solve(problem, "cnlp")
    assert solution.status == "optimal"
    assert_sound(problem, solution, reference.lower, 2e-6)


@pytest.mark.parametrize("workers", [2, 5])
def test_climbs_and_nodes_go_out_to_workers(workers):
    (problem, value), pool = sample("2v1-3.efg"), CopyingPool(workers)
    solution = solve(problem, pool=pool)
    assert solution.status == "optimal"
    assert_sound(problem, solution, value)
    assert pool.items > solution.details["nodes"] / 20 > 0


def test_a_seed_fixes_the_course_of_the_search():
    first, second = (solve(sample("2v1-3.efg")[0], seed=5).trace for _ in range(2))
    assert [(s.lower, s.upper) for s in first] == [(s.lower, s.upper) for s in second]


@pytest.mark.parametrize("patience", [0, 1, 2, 5, 13, 34, 55, 89, 144])
def test_a_run_stopped_at_any_point_has_a_strategy_and_bounds(patience, monkeypatch):
    interrupt_after(patience, monkeypatch)
    problem, value = sample("2v1-2.efg")
    solution = solve(problem)
    assert solution.status == "time_limit"
    assert_sound(problem, solution, value)


def test_goes_on_from_a_checkpoint(monkeypatch):
    (problem, value), saved = sample("2v1-3.efg"), []
    first, second = Context(), Context(seed=1)
    monkeypatch.setattr(first, "checkpoint", lambda _, state: saved.append(pickle.dumps(state())))
    with pytest.raises(Stop):
        auto.solve(problem, first, Settings())
    state = pickle.loads(saved[len(saved) // 2])
    solved = state[0][1].solved
    monkeypatch.setattr(second, "restore", lambda _: state)
    with pytest.raises(Stop, match="optimal"):
        auto.solve(problem, second, Settings())
    assert second.details["nodes"] == state[0][1].solved > solved > 0
    assert second.lower - 1e-6 <= value <= second.upper + 1e-6


@pytest.mark.parametrize(
    ("solver", "failures", "status"),
    [(WarmModel, 1, "optimal"), (Simplex, 1, "optimal"), (Simplex, 4, "iteration_limit")],
)
def test_lps_that_fail_may_cost_precision_but_not_soundness(solver, failures, status, monkeypatch):
    calls, attempt = itertools.count(), solver.attempt
    monkeypatch.setattr(
        solver,
        "attempt",
        lambda *given: attempt(*given) if next(calls) % 7 < 7 - failures else None,
    )
    problem, value = sample("2v1-2.efg")
    solution = solve(problem)
    assert solution.status == status
    assert_sound(problem, solution, value)


@pytest.mark.parametrize("algorithm", ["auto", "cnlp", "nlp", "unique-path-lp", "mdt", "iaramdt"])
@pytest.mark.parametrize("players", [3, 4])
def test_a_team_of_opponents_is_unsupported(algorithm, players):
    solution = solve(Problem.of(random_game(0, players, seen=1.0), (2, 3)), algorithm)
    assert solution.status == "unsupported"
    assert "single opponent" in solution.message


def test_each_method_is_recorded_and_each_better_bound_is_logged(monkeypatch):
    lines, context = [], Context()
    monkeypatch.setattr(context, "log", lines.append)
    with pytest.raises(Stop, match="optimal"):
        auto.solve(Problem.of(load("secret")), context, Settings())
    for method in ("tme-local-search", "tme-branch-and-bound", "tme-cloning"):
        totals = context.details["methods"][method]
        assert totals["calls"] >= totals["wins"]
        assert min(totals["calls"], totals["seconds"], totals["work"]) > 0
    assert context.details["methods"]["tme-cloning"]["wins"] >= 1
    assert lines[-1] == f"upper bound {context.upper:.9g} by tme-cloning"
