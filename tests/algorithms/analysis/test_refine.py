"""Refined strategies, against known answers and a normal-form LP."""

import numpy as np
import pytest
from scipy.optimize import linprog

from algorithms import Problem, Strategy, load_solution, refine, save_solution, solve, verify
from algorithms.analysis.refinement import TREMBLE, trembling_reach
from algorithms.solutions.labelled import as_behaviour
from tests.algorithms.analysis.small import guess_the_ace, random_lottery, solved, walk
from tests.random_games import joint_reach, random_game


@pytest.mark.parametrize(
    ("guessers", "opponent", "concept"),
    [(1, 1, "tmecor"), (1, 2, "tmecor"), (2, 1, "tmecor"), (2, (2, 3), "tmecor"), (2, 1, "tme")],
)
def test_the_unreached_guess_is_the_likely_one(guessers, opponent, concept, tmp_path):
    game = guess_the_ace(guessers)
    refined = refine(game, solve(game, opponent=opponent, concept=concept))
    save_solution(refined, game, tmp_path / "refined.json")
    saved = load_solution(tmp_path / "refined.json", game)
    plans = as_behaviour(game, saved.team_strategy if opponent == 1 else saved.opponent_strategy)
    assert [plan["dared"]["other"] for plan in plans.values()] == pytest.approx([1] * guessers)
    assert saved.status == "optimal"
    assert verify(game, saved).valid


def test_a_tremble_is_uniform_play_at_each_decision():
    game = random_game(3)
    plans = [own[0] for own in random_lottery(game, (0, 1, 2), np.random.default_rng(0), 1).plans]
    shaky = [
        p.flow.realize((1 - TREMBLE) * p.flow.behaviour(own) + TREMBLE * p.flow.behaviour(0 * own))
        for p, own in zip(game.players, plans, strict=True)
    ]
    reach = trembling_reach(game, Strategy.independent((0, 1, 2), plans))
    assert game.chance * reach == pytest.approx([odds for _, odds, _ in walk(game, shaky)])


@pytest.mark.parametrize(("players", "opponent"), [(2, 2), (3, 1), (4, (2, 4))])
@pytest.mark.parametrize("gap", [1e-6, 0.05])
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 30))]
)
def test_nothing_as_safe_does_better_against_the_tremble(players, opponent, gap, seed):
    game = random_game(seed, players, max_plans=40)
    plain, problem = solve(game, opponent=opponent, gap=gap), Problem.of(game, opponent)
    refined = refine(game, plain)
    assert refined.upper - refined.lower <= gap
    assert verify(game, refined).valid
    for side, own, other, guarantee in (
        (problem, refined.team_strategy, plain.opponent_strategy, refined.lower),
        (problem.swapped(), refined.opponent_strategy, plain.team_strategy, -refined.upper),
    ):
        ours, theirs = (joint_reach(side.flows(s), game.sequences[list(s)]) for s in side.sides)
        gain = side.weights * trembling_reach(game, other)
        matrix = (ours * side.weights) @ theirs.T
        floor = np.full(len(theirs), 1e-9 - guarantee)
        best = -linprog(-ours @ gain, -matrix.T, floor, [np.ones(len(ours))], [1]).fun
        assert own.reach(game) @ gain >= best - 10 * gap


def test_with_no_time_the_solution_stays_as_it_was():
    game, plain = solved("kuhn", 1)
    refined = refine(game, plain, time_limit=1e-9)
    assert refined.details["refined"]["finished"] is False
    assert refined.team_strategy is plain.team_strategy
    assert verify(game, refined).valid
