"""The independent checker, against enumeration, published values and false files."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from algorithms import Problem, Solution, Strategy, load_solution, save_solution, solve, verify
from algorithms.checker.claims import check
from algorithms.solutions.file import dumps
from games import InputError, load
from harness.cli.app import app
from tests.algorithms.checks import held_to, signalling_game
from tests.algorithms.test_solution_file import BLUFF, BROKEN, FALSE_CLAIMS
from tests.random_games import random_game
from tests.reference import DATA

KUHN = load("kuhn")


@pytest.fixture(scope="module")
def text():
    return dumps(solve(KUHN), KUHN)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "solution.json"


def unclaimed(problem, team, opponent):
    seats = tuple(player + 1 for player in problem.opponents)
    bare = Solution("", "tmecor", "auto", seats, "time_limit", None, None, 0, 0.0)
    return replace(bare, team_strategy=team, opponent_strategy=opponent)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [random_game, signalling_game])
@pytest.mark.parametrize(("players", "seats"), [(3, 1), (4, 4), (4, (1, 3))])
def test_both_best_responses_agree_with_enumeration(players, seats, make, seed, path):
    problem, rng = Problem.of(make(seed, players), seats), np.random.default_rng(seed)

    def mixed(side):
        flows = problem.flows(side)
        plans = [tuple(flow.realize(rng.normal(size=flow.edges)) for flow in flows) for _ in "abc"]
        return Strategy.lottery(side, rng.random(3), plans)

    team, opponent = map(mixed, problem.sides)
    solution = replace(unclaimed(problem, team, opponent), details={"max_plans": 3})
    save_solution(solution, problem.game, path)
    verdict = check(problem.game, path)
    expected = -held_to(problem.swapped(), team), held_to(problem, opponent)
    assert (verdict.lower, verdict.upper) == pytest.approx(expected, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "value"), [("kuhn:ranks=6", -0.02364996), ("leduc:ranks=3", 0.21484328)]
)
def test_it_confirms_the_published_values(spec, value, path):
    save_solution(solve(game := load(spec)), game, path)
    verdict = check(game, path)
    assert (verdict.valid, verdict.note) == (True, "")
    assert (verdict.lower, verdict.upper) == pytest.approx((value, value), abs=1e-6)


@pytest.mark.parametrize("spec", ["kuhn:ranks=13", "kuhn:ranks=30", "transit:width=2"])
def test_it_refuses_what_it_cannot_finish(spec, path):
    problem = Problem.of(game := load(spec))
    rng = np.random.default_rng(0)
    (flow,) = problem.flows(problem.opponents)
    opponent = Strategy.independent(problem.opponents, [flow.realize(rng.random(flow.edges))])
    save_solution(unclaimed(problem, None, opponent), game, path)
    with pytest.raises(InputError, match=r"too large for the independent|needs a game tree"):
        check(game, path)


@pytest.mark.parametrize("message", FALSE_CLAIMS)
def test_a_false_claim_is_invalid(message, text, path):
    document = json.loads(text)
    FALSE_CLAIMS[message](document)
    path.write_text(json.dumps(document))
    assert message in "".join(check(KUHN, path).failures)


@pytest.mark.parametrize("flaw", BROKEN)
def test_a_broken_file_is_never_valid(flaw, text, path):
    document = json.loads(text)
    BROKEN[flaw](document)
    path.write_text(json.dumps(document))
    try:
        valid = check(KUHN, path).valid
    except InputError:
        valid = False
    assert not valid


@pytest.mark.parametrize("seat", [1, 2])
@pytest.mark.parametrize(
    ("change", "message"),
    [({}, ""), ({"multiplier": 0}, "claimed"), ({"at_most": 0.001}, "break a constraint by 0.009")],
)
def test_constraints_and_their_multipliers_are_tested(seat, change, message, path):
    game = load("kuhn:players=2")
    calls = {"terms": [{"player": 2, "infoset": "Q bet", "action": "call"}], "at_most": 0.01}
    document = json.loads(dumps(solve(game, opponent=seat, constraints=[calls, BLUFF]), game))
    rows = document["details"]["constraints"]
    next(row for row in rows if row["name"] != BLUFF["name"]).update(change)
    path.write_text(json.dumps(document))
    failures = "".join(check(game, path).failures)
    assert message in failures
    assert bool(failures) == bool(message)


@pytest.mark.parametrize("flags", [[], ["--independent"]])
class TestTheCommand:
    def verify(self, path, flags):
        result = CliRunner().invoke(app, ["verify", "kuhn", str(path), *flags])
        return result.exit_code, result.stdout.splitlines()[0]

    def test_a_true_file_passes(self, flags, text, path):
        path.write_text(text)
        code, first = self.verify(path, flags)
        assert (code, first[:13]) == (0, "lower  -0.041")

    @pytest.mark.parametrize("change", [{}, {"opponent_strategy": None}])
    def test_a_file_cannot_switch_it_off(self, flags, change, path):
        document = json.loads((DATA / "trust" / "false-optimal.json").read_text())
        path.write_text(json.dumps(document | change))
        assert self.verify(path, flags)[0] == 1

    @pytest.mark.parametrize(
        "change",
        [
            {"algorithm": "support:plans=4"},
            {"algorithm": "mine.py:search", "opponent_strategy": None},
            {"status": "time_limit", "upper": None},
        ],
    )
    def test_the_first_line_says_when_optimality_was_not_checked(self, flags, change, text, path):
        path.write_text(json.dumps(json.loads(text) | change))
        code, first = self.verify(path, flags)
        assert (code, "optimality was not checked" in first) == (0, True)


def test_a_file_cannot_hide_a_bound_behind_a_function(path):
    game = load("transit:width=2,risk=0.1")
    document = json.loads(dumps(solve(game, opponent=1), game))
    document["details"]["constraints"][0]["function_of"] = 1
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="Python functions"):
        verify(game, load_solution(path, game))
