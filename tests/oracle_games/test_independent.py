"""The independent checker on games that are given by their oracles."""

import json
from pathlib import Path

import pytest

from algorithms import load_solution, save_solution, solve, verify
from algorithms.checker.claims import check
from games import load

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


def saved(spec, folder):
    game, path = load(spec), folder / "solution.json"
    save_solution(solve(game), game, path)
    return game, path


@pytest.mark.parametrize(
    ("spec", "value"),
    [
        (f"{EXAMPLES / 'guards.py'}:game", -6 / 13),
        ("network:side=5,steps=2,starts=r1c1-r3c3", -0.5),
    ],
)
def test_true_bounds_are_confirmed_and_false_ones_refuted(spec, value, tmp_path):
    game, path = saved(spec, tmp_path)
    verdict, document = check(game, path), json.loads(path.read_text())
    assert (verdict.lower_check, verdict.upper_check) == ("confirmed", "confirmed")
    assert (verdict.lower, verdict.upper) == pytest.approx((value, value), abs=1e-6)
    for name, change in (("lower", 1e-5), ("upper", -1e-5)):
        path.write_text(json.dumps(document | {name: document[name] + change}))
        assert getattr(check(game, path), f"{name}_check") == "refuted"
    document["team_strategy"][0]["plans"]["1"][-1] = 99
    path.write_text(json.dumps(document))
    assert "a plan that it does not have" in check(game, path).failures[0]


def test_a_game_that_lists_no_plans_is_not_checked(tmp_path):
    verdict = check(*saved(f"{EXAMPLES / 'inspection.py'}:Inspection", tmp_path))
    assert (verdict.valid, verdict.lower_check, verdict.out_of_reach) == (True, "not checked", True)
    assert "all_plans" in verdict.lower_reason


def test_plain_verify_confirms_a_network_file_by_the_games_own_searches(tmp_path):
    game, path = saved("network", tmp_path)
    verdict = verify(game, load_solution(path, game))
    assert (verdict.lower_check, verdict.upper_check) == ("confirmed", "confirmed")
