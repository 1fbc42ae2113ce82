"""What an algorithm does with a game that it cannot take, or that is too large for it."""

import re

import psutil
import pytest

from algorithms import solve
from games import load


@pytest.mark.parametrize(
    ("game", "opponent", "algorithm", "reason"),
    [
        ("kuhn", (2, 3), "dcg-pure", "single opponent.*auto, dag-lp or dag-cfr"),
        ("kuhn", (2, 3), "support", "single opponent"),
        ("kuhn", 3, "triangle-free-lp", "not triangle-free"),
        ("goofspiel:players=4,ranks=2", 4, "triangle-free-lp", "team of two.*has 3"),
        ("transit:width=2", 2, "dag-lp", "needs a game tree"),
    ],
)
def test_the_reason_is_given(game, opponent, algorithm, reason):
    solution = solve(load(game), algorithm, opponent=opponent)
    assert solution.status == "unsupported"
    assert re.search(reason, solution.message)


@pytest.mark.parametrize("algorithm", ["dag-lp", "dag-cfr", "cg-dag", "dcg-random"])
def test_a_wide_dag_stops_at_the_memory_limit(algorithm):
    game = load("kuhn:ranks=13")
    solve(load("kuhn"), algorithm)  # compiling kernels takes memory too
    limit = psutil.Process().memory_info().rss + 40_000_000
    solution = solve(game, algorithm, memory_limit=limit)
    assert solution.status == "memory_limit"
    assert solution.lower <= -0.01232204 <= solution.upper


def test_cfr_on_the_dag_returns_a_small_lottery_long_before_it_converges():
    solution = solve(load("kuhn:ranks=6"), "dag-cfr", gap=0.05)
    assert (solution.status, solution.recheck) == ("optimal", "passed")
    assert len(solution.team_strategy.probabilities) <= 4 * solution.iterations + 1
