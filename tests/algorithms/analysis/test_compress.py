"""Small lotteries, against the optima that Farina et al. 2021 print and against enumeration."""

import csv
from importlib.resources import files

import numpy as np
import pytest

from algorithms import Problem, compress, load_solution, save_solution, solve, verify
from games import InputError, load
from tests.algorithms.analysis.small import solved
from tests.random_games import joint_reach, random_game

TABLE_2 = [
    (row["game"], int(row["opponent"]), int(row["plans"]), float(row["printed"]))
    for row in csv.DictReader((files("reports.published") / "values.csv").read_text().splitlines())
    if row["paper"].startswith("Farina") and row["plans"] != "inf"
]
ENOUGH = 1e6  # seconds: the search then ends by itself, on any machine


def test_two_plans_lose_nothing_in_kuhn_poker_and_the_file_keeps_them(tmp_path):
    game, whole = solved("kuhn", 1)
    save_solution(compress(game, whole, 2, time_limit=ENOUGH), game, tmp_path / "two.json")
    small = load_solution(tmp_path / "two.json", game)
    assert len(small.team_strategy.probabilities) <= 2
    assert small.status == "optimal"
    assert verify(game, small).valid
    one, two = small.details["curve"]
    assert one["guarantee"] == pytest.approx(0.0364583, abs=1e-5)  # the TME
    assert one["loss"] == pytest.approx(whole.lower - one["guarantee"])
    assert two["guarantee"] == small.lower == pytest.approx(5 / 132, abs=1e-6)


@pytest.mark.bulk(2)
@pytest.mark.parametrize(("players", "opponent"), [(3, 2), (4, 4), (4, (3, 4))])
@pytest.mark.parametrize("time_limit", [1e-9, 0.2])
def test_the_guarantee_is_true_however_little_time_there_is(players, opponent, time_limit):
    for seed in range(200):
        game = random_game(seed, players, max_plans=30)
        whole = solve(game, opponent=opponent)
        if len(whole.team_strategy.probabilities) > 1:
            break
    plans = len(whole.team_strategy.probabilities) - 1
    small, problem = compress(game, whole, plans, time_limit=time_limit), Problem.of(game, opponent)
    replies = joint_reach(problem.flows(problem.opponents), game.sequences[list(problem.opponents)])
    worst = (replies @ (problem.weights * small.team_strategy.reach(game))).min()
    assert small.lower == pytest.approx(worst, abs=1e-8)
    assert len(small.team_strategy.probabilities) <= plans
    assert (np.diff([row["guarantee"] for row in small.details["curve"]]) >= 0).all()
    assert verify(game, small).valid


def test_a_lone_player_needs_one_plan():
    game, whole = solved("kuhn:players=2")
    assert compress(game, whole, 1).lower == pytest.approx(-1 / 18, abs=1e-6)


def test_bad_input_is_refused():
    game, whole = solved("kuhn", 1)
    for plans in (0, 1.5, True):
        with pytest.raises(InputError, match="whole number"):
            compress(game, whole, plans)
    with pytest.raises(InputError, match="another game"):
        compress(load("kuhn:ranks=5"), whole, 1)
    transit = load("transit:width=2,risk=0.1")
    with pytest.raises(InputError, match="constraints"):
        compress(transit, solve(transit), 1)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "opponent", "plans", "printed"), TABLE_2)
def test_the_published_optima_are_reached(name, opponent, plans, printed):
    short = 1.1e-3 if (name, opponent, plans) == ("leduc:ranks=3", 1, 3) else 5e-5  # as documented
    assert compress(*solved(name, opponent), plans, time_limit=120).lower >= printed - short
