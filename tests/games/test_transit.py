import numpy as np
import pytest

from algorithms import solve
from games import load
from games.loading import prepare
from tests.reference import VALUES

ROWS = [
    pytest.param(row, id=row["game"], marks=[pytest.mark.slow] * ("width=6" in row["game"]))
    for row in VALUES
    if row["game"].startswith("transit")
]


@pytest.mark.bulk(2)
@pytest.mark.parametrize("row", ROWS)
def test_the_lp_matches_the_reference(row):
    solution = solve(load(row["game"]), "constrained-lp")
    assert solution.status == "optimal"
    assert solution.lower == pytest.approx(float(row["value"]), abs=1e-6)


@pytest.mark.parametrize("width", [3, pytest.param(8, marks=pytest.mark.slow)])
def test_ccfr_is_close_to_the_lp_in_value_and_risk(width):
    game = load(f"transit:width={width},risk=0.1")
    exact, close = solve(game, "constrained-lp"), solve(game, "ccfr", gap=1e-3)
    assert close.status == "optimal"
    assert close.lower == pytest.approx(exact.lower, abs=1e-3)
    assert close.details["constraints"][0]["value"] == pytest.approx(0.1, abs=1e-3)


def test_sizes_match_the_paper():
    game = load("transit:width=10")
    assert [round(player.flow.edges, -3) for player in game.players] == [29_000, 23_000]
    assert game.leaves <= prepare(game.name).leaves


def test_a_patroller_who_stays_home_runs_no_risk():
    solution = solve(load("transit:width=2,risk=0"))
    assert (solution.status, solution.violation) == ("optimal", pytest.approx(0, abs=1e-9))
    assert solution.upper < solve(load("transit:width=2,risk=0.1")).lower


def test_risk_is_part_of_the_game():
    games = [load(f"transit:width=2{risk}") for risk in ("", ",risk=0.1", ",risk=0.2")]
    assert len({game.fingerprint for game in games}) == 3
    assert np.array_equal(games[0].payoffs, games[1].payoffs)
    assert solve(games[1], "cfr-plus").status == "unsupported"


def test_risk_binds_the_patroller_as_the_opponent():
    game = load("transit:width=2,risk=0.1")
    assert solve(game, opponent=1).lower == pytest.approx(-solve(game).lower)


def test_algorithms_that_need_a_tree_say_so():
    solution = solve(load("transit:width=2"), "dcg-pure")
    assert (solution.status, "tree" in solution.message) == ("unsupported", True)
