"""The small games whose TME needs squares or symmetry, and the soundness of both."""

import itertools

import numpy as np
import pytest

from algorithms import solve
from algorithms.auto.tme import symmetry
from algorithms.auto.tme.cloning import cloned_bound
from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.runtime.context import Context
from algorithms.tme.setting import guaranteed
from games import load
from tests.random_games import random_game


def terms(game):
    return TermGame.of(Problem.of(load(game)))


def symmetric_array(seed):
    """Two members with three actions each, who may be swapped along with the opponent's actions."""
    payoff = np.random.default_rng(seed).integers(-4, 5, (3, 3, 2)).astype(float)
    return np.concatenate([payoff, payoff.transpose(1, 0, 2)], axis=2)


@pytest.mark.parametrize(
    ("game", "concept", "value"),
    [
        ("signalling", "tmecor", 1 / 2),
        ("signalling", "tme", 1 / 4),
        ("hats", "tmecor", 3 / 4),
        ("hats:members=2", "tme", 1 / 2),
        pytest.param("hats", "tme", 1 / 2, marks=pytest.mark.slow),
    ],
)
def test_textbook_values(game, concept, value):
    solution = solve(game, concept=concept)
    assert solution.status == "optimal"
    assert solution.lower <= value <= solution.upper


def test_squares_close_the_signalling_game():
    game = terms("signalling")
    assert game.value(cloned_bound(game, 1, Context())) == pytest.approx(1 / 4, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_squares_never_cut_off_the_optimum(seed):
    built = random_game(seed, depth=4, seen=0.2, max_plans=30)
    game, earned = terms(built), solve(built, concept="tme").lower
    for member in range(2):
        assert game.value(cloned_bound(game, member, Context())) >= earned - 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_one_of_each_set_of_equivalent_plans_pays_no_penalty(seed):
    game, rng = terms(symmetric_array(seed)), np.random.default_rng(seed)
    broken = symmetry.with_symmetry_broken(game, Context())
    assert broken is not game
    for _ in range(20):
        plan = [flow.realize(rng.random(flow.edges)) for flow in game.team.flows]
        earned = [guaranteed(broken, each) for each in itertools.permutations(plan)]
        assert min(earned) < max(earned) == pytest.approx(guaranteed(game, plan))


def test_a_game_without_symmetry_is_left_alone():
    almost = symmetric_array(0)
    almost[0, 1, 0] += 1e-9
    game = terms(almost)
    assert symmetry.with_symmetry_broken(game, Context()) is game


def test_the_hats_have_48_symmetries():
    pairs = symmetry._ordered_pairs(terms("hats"), Context())
    orbits = [1 + len(list(own)) for _, own in itertools.groupby(pairs, lambda pair: pair[0])]
    assert np.prod(orbits) == 48
