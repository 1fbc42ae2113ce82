"""The unique-path test, and the paper's claim that the property makes TME an LP."""

import itertools

import pytest

from algorithms.model.problem import Problem
from algorithms.model.unique_path import has_unique_path
from games import load
from tests.algorithms.tme.oracle import assert_sound, has_chance, matching, paths, solve
from tests.random_games import normal_form, normal_form_value, random_game


@pytest.mark.parametrize("players", [3, 4])
def test_agrees_with_the_definition(players):
    answers = set()
    for seed in range(40):
        problem = Problem.of(random_game(seed, players, depth=4, seen=0.7), 1 + seed % players)
        answers.add(expected := all(len(ways) == 1 for ways in paths(problem).values()))
        assert has_unique_path(problem) == expected
    assert answers == {True, False}


def unique_path_problems(players, chance):
    """Those in which a member moves after a teammate, and the team has to randomise."""
    for seed in itertools.count():
        problem = Problem.of(random_game(seed, players, seen=0.6, chance=chance, max_plans=60))
        if not has_unique_path(problem) or has_chance(problem) != (chance > 0):
            continue
        follows = (move[0] != own[0] for own, (way,) in paths(problem).items() for move in way)
        pure = normal_form(problem).min(axis=1).max()
        if any(follows) and pure < normal_form_value(problem) - 0.01:
            yield problem


@pytest.mark.bulk(1)
@pytest.mark.parametrize("count", [3, pytest.param(50, marks=pytest.mark.slow)])
@pytest.mark.parametrize("chance", [0.0, 0.3])
@pytest.mark.parametrize("players", [3, 4])
def test_the_recovered_strategies_earn_the_coordinated_value(players, chance, count):
    for problem in itertools.islice(unique_path_problems(players, chance), count):
        for algorithm in ("unique-path-lp", "auto"):
            solution = solve(problem, algorithm, gap=1e-8)
            assert solution.status == "optimal"
            assert_sound(problem, solution, normal_form_value(problem), 1e-8)
        assert solution.details["coordination_value"] == [0.0, 0.0]


def test_a_lone_player_has_it():
    problem = Problem.of(load("kuhn:players=2"))
    assert has_unique_path(problem)
    assert solve(problem, "unique-path-lp").lower == pytest.approx(-1 / 18)


def test_without_it_the_lp_names_an_information_set():
    solution = solve(matching(2, 2), "unique-path-lp")
    assert solution.status == "unsupported"
    assert "seat 2 chooses at 'i'" in solution.message
