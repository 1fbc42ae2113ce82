"""What `show` says of a solution is recomputed, and its rows show what they claim."""

from dataclasses import replace
from pathlib import Path

from algorithms import explain, load_solution, solve
from algorithms.analysis.presentation.outcomes import outcome_names
from algorithms.analysis.presentation.points import Points
from games import export, load

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"


def test_the_headline_is_recomputed_from_the_strategies():
    game = load("kuhn")
    solution = load_solution(EXAMPLES / "kuhn-signal.json", game)
    assert "guarantees 0.0378788, which is optimal" in explain(game, solution).summary[0].title
    team = solution.team_strategy
    swapped = replace(team, probabilities=team.probabilities[::-1].copy())
    title = explain(game, replace(solution, team_strategy=swapped)).summary[0].title
    assert "guarantees -0.0511364, though the solution claims 0.0378788" in title
    assert "optimal" not in title


def test_an_upper_bound_that_rests_on_a_search_is_given_as_the_solvers_word():
    game = load("secret")
    title = explain(game, solve(game, concept="tme", gap=1e-3)).summary[0].title
    assert "its solver reported that as optimal (TME)" in title


def test_each_row_of_the_code_shows_plans_that_differ():
    game = load("kuhn:players=4")
    code = explain(game, solve(game)).summary[2]
    assert code.rows
    assert all(len(set(row[3:-1]) - {"-"}) > 1 for row in code.rows)


class Weather:
    """Chance draws a secret for seat 1 and then the weather, which both seats see."""

    def __init__(self, moves=()):
        self.moves = moves

    def seat(self):
        return ("chance", "chance", 1, 2, None)[len(self.moves)]

    def actions(self):
        return ({"a": 0.5, "b": 0.5}, {"rain": 0.5, "sun": 0.5}, ["h", "t"], ["h", "t"])[
            len(self.moves)
        ]

    def after(self, move):
        return Weather((*self.moves, move))

    def infoset(self):
        return self.moves[len(self.moves) - 2 : 2]

    def payoffs(self):
        return [1, -1] if self.moves[2] == self.moves[3] else [-1, 1]


def test_only_chances_public_moves_name_a_point(tmp_path):
    game = load(Weather())
    assert set(outcome_names(game, Points.of(game))) == {"", "rain", "sun"}
    export(game, tmp_path / "weather.game")
    read = load(tmp_path / "weather.game")
    assert len(set(outcome_names(read, Points.of(read)))) == 3
