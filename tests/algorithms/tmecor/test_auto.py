import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from algorithms import solve
from algorithms.auto import ladder, team
from algorithms.model.problem import Problem
from algorithms.response import exact
from games import load
from games.loading import prepare
from tests.random_games import normal_form_value, random_game
from tests.reference import VALUES

QUICK_LEAVES = 15_000


def _case(row):

    slow = prepare(row["game"]).leaves > QUICK_LEAVES
    name = f"{row['game']}-{row['opponent']}"
    return pytest.param(row, id=name, marks=[pytest.mark.slow] * slow)


TMECOR = [r for r in VALUES if r["concept"] == "tmecor" and not r["game"].startswith("transit")]


@pytest.mark.parametrize("row", [_case(row) for row in TMECOR])
def test_reference_value(row):
    solution = solve(load(row["game"]), opponent=row["opponent"])
    digits = len(row["value"].partition(".")[2])
    margin = 0.5 * 10**-digits + 1e-9
    assert solution.status == "optimal"
    assert solution.recheck == "passed"
    assert solution.upper - solution.lower <= 1e-6
    assert solution.lower - margin <= float(row["value"]) <= solution.upper + margin


def _never_allowed(search):
    return lambda self, objective, busy, allowance: search(self, objective, busy, 0.0)


@pytest.mark.parametrize("last", ["subset", "mip", "hedged", "dag"])
@settings(max_examples=15, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6), players=st.integers(3, 4), seen=st.sampled_from([0, 0.5, 1]))
def test_every_rung_of_the_ladder_keeps_the_value(last, seed, players, seen):
    game = random_game(seed, players, seen=seen)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(team, "_GROWING_SECONDS", (0, 0))
        patch.setattr(team, "_GROWING_CALLS", 0)
        patch.setattr(ladder, "_RUNGS", (2e-8, 4e-7))
        patch.setattr(ladder, "_SEARCH_SECONDS", 0)
        patch.setattr(ladder, "_WORTH_NARROWING", 1e-9)
        patch.setattr(team.Team, "search", _never_allowed(team.Team.search))
        if last != "subset":
            patch.setattr(ladder.Ladder, "_fits", lambda self, layout: False)
            patch.setattr(exact, "_MIP_SHARE", 1e9)
        if last == "hedged":
            patch.setattr(exact, "_MIP_SECONDS", (1e-7, 0))
            patch.setattr(exact, "_MIP_SHARE", 0.5)
        if last != "dag":
            patch.setattr(exact, "_DAG_BYTES_PER_SECOND", np.inf)
        solution = solve(game)
    value = normal_form_value(Problem.of(game))
    assert solution.status == "optimal"
    assert all(step.lower - 1e-8 <= value <= step.upper + 1e-8 for step in solution.trace)


def test_same_seed_same_result():
    game = load("kuhn:ranks=10")
    first, second = solve(game, seed=3), solve(game, seed=3)
    assert [step[2:4] for step in first.trace] == [step[2:4] for step in second.trace]
    assert all(map(np.array_equal, first.team_strategy.plans, second.team_strategy.plans))


@pytest.mark.parametrize("gap", [1e-1, 1e-3, 1e-11])
def test_loose_and_fine_gaps(gap):
    solution = solve(load("leduc:ranks=2"), gap=gap)
    assert (solution.status, solution.recheck) == ("optimal", "passed")
    assert (
        solution.lower - 1e-8 <= 0.32644231 <= solution.upper + 1e-8 <= solution.lower + gap + 1e-8
    )


@pytest.mark.parametrize("seconds", [1e-6, 0.05, 0.3])
def test_a_time_limit_leaves_both_strategies_and_true_bounds(seconds):
    game = load("leduc:ranks=5")
    solution = solve(game, time_limit=seconds)
    played = Problem.of(game).value(solution.team_strategy, solution.opponent_strategy)
    assert solution.recheck == "passed"
    assert solution.lower <= min(played, 0.02398093)
    assert solution.upper >= max(played, 0.02398091)


@pytest.mark.parametrize(
    "spec", ["kuhn:bets=0", "goofspiel:ranks=1", "leduc:ranks=1,suits=4,bets=0"]
)
def test_games_without_a_choice(spec):
    solution = solve(load(spec))
    assert solution.status == "optimal"
    assert solution.lower == pytest.approx(0, abs=1e-9)


def test_a_lottery_too_long_to_hold_is_rounded_and_its_bound_follows(monkeypatch):
    monkeypatch.setattr(team, "_LOTTERY_BYTES", 20 * 2 * 457)
    solution = solve(load("leduc:ranks=3"))
    assert (solution.status, solution.recheck) == ("iteration_limit", "passed")
    assert len(solution.team_strategy.probabilities) <= 20
    assert solution.lower < 0.2148 < solution.upper < 0.214845
    assert "the value is at least 0.21484" in solution.message


@pytest.mark.slow
def test_a_game_too_wide_for_the_subset_program_gets_a_good_strategy():
    solution = solve(load("kuhn:ranks=24"), time_limit=30)
    assert solution.recheck == "passed"
    assert -0.02 < solution.lower <= solution.upper < 0.05
