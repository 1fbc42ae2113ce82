"""The independent checker, against enumeration, published values and false files."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from algorithms import (
    Problem,
    Solution,
    Strategy,
    evaluate,
    load_solution,
    save_solution,
    solve,
    verify,
)
from algorithms.checker.budget import Budget
from algorithms.checker.claims import Bound, check, parse
from algorithms.checker.search import Search
from algorithms.checker.tree import ExactGame
from algorithms.oracles.best_response import best_reply
from algorithms.solutions import labelled
from algorithms.solutions.file import dumps
from games import InputError, load
from harness.cli.app import app
from tests.algorithms.checks import held_to, signalling_game
from tests.algorithms.test_solution_file import BLUFF, BROKEN, FALSE_CLAIMS
from tests.random_games import random_game
from tests.reference import DATA

KUHN = load("kuhn")
# Seat 3 does one or the other, so every strategy meets this exactly.
ALWAYS = {
    "name": "always",
    "terms": [{"player": 3, "infoset": "K check check", "action": a} for a in ("check", "bet")],
    "at_most": 1,
}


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


def against_random_play(game, path):
    """Write a file with a random strategy for each side, and return what the team's guarantees."""
    problem, rng = Problem.of(game), np.random.default_rng(0)
    team, opponent = (
        Strategy.independent(side, [f.realize(rng.random(f.edges)) for f in problem.flows(side)])
        for side in problem.sides
    )
    lower = evaluate(game, team)
    solution = replace(unclaimed(problem, team, opponent), details={"max_plans": 1})
    save_solution(replace(solution, lower=lower, upper=100.0), game, path)
    return lower


def test_lower_is_confirmed_where_upper_is_too_large(path, monkeypatch):
    monkeypatch.setattr("algorithms.checker.budget._USUAL_SECONDS", 1)
    lower = against_random_play(game := load("kuhn:ranks=16"), path)
    verdict = check(game, path)
    assert (verdict.lower_check, verdict.upper_check) == ("confirmed", "not checked")
    assert (verdict.lower, verdict.upper) == (pytest.approx(lower, abs=1e-12), None)
    assert "too large a search" in verdict.upper_reason
    assert verdict.upper_reason in verdict.note


@pytest.mark.parametrize("spec", ["transit:width=2", "pursuit:side=3", "goofspiel:ranks=3"])
def test_it_agrees_with_the_solvers_on_flows_and_hidden_moves(spec, path):
    against_random_play(game := load(spec), path)
    exact, plain = check(game, path), verify(game, load_solution(path, game))
    assert (exact.lower_check, exact.upper_check) == ("confirmed", "confirmed")
    assert (exact.lower, exact.upper) == pytest.approx((plain.lower, plain.upper), abs=1e-10)


@pytest.mark.parametrize(("shape", "seats"), [((70, 3, 4), 3), ((3, 2, 4, 2), (1, 3)), ((5, 6), 1)])
def test_both_bounds_of_an_array(shape, seats, path):
    game = load(np.random.default_rng(0).normal(size=shape))
    save_solution(solution := solve(game, opponent=seats), game, path)
    verdict = check(game, path)
    assert (verdict.lower_check, verdict.upper_check) == ("confirmed", "confirmed")
    assert (verdict.lower, verdict.upper) == pytest.approx((solution.lower, solution.upper))


@pytest.mark.parametrize(("singly", "bits"), [(False, 62), (True, 62), (False, 2)])
@pytest.mark.parametrize("first", [None, 0, 2])
@pytest.mark.parametrize("seed", range(3))
def test_every_order_of_the_search_finds_the_same_value(
    seed, first, singly, bits, path, monkeypatch
):
    monkeypatch.setattr("algorithms.checker.search._WORD_BITS", bits)
    against_random_play(game := signalling_game(seed, 4), path)
    budget = Budget()
    bound = Bound("upper", ExactGame(game, budget), parse(path.read_text()), budget)
    least, most = Search(bound.polynomial(), budget, (1e12, 1e12), first, singly).best()
    expected = held_to(Problem.of(game), load_solution(path, game).opponent_strategy)
    assert [float(bound.game.payoff(n)) for n in (least, most)] == pytest.approx([expected] * 2)


class TestPackedPlans:
    @pytest.fixture
    def document(self, monkeypatch):
        monkeypatch.setattr(labelled, "_MOST_LABELS", 0)
        return json.loads(dumps(solve(KUHN), KUHN))

    def test_they_are_read(self, document, path):
        path.write_text(json.dumps(document))
        verdict = check(KUHN, path)
        assert (document["version"], verdict.lower_check) == (2, "confirmed")
        assert verdict.lower == pytest.approx(-1 / 24)

    @pytest.mark.parametrize("damage", ["{}0", "{:.3}", "", "2{}", ".{}", "{}.", "é{}"])
    def test_one_that_does_not_fit_is_invalid(self, damage, document, path):
        plans = document["team_strategy"][0]["plans"]
        plans["1"] = damage.format(plans["1"])
        path.write_text(json.dumps(document))
        assert "packed plan" in "".join(check(KUHN, path).failures)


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

    def json(self, path, flags, game="kuhn"):
        result = CliRunner().invoke(app, ["verify", game, str(path), "--json", *flags])
        return result.exit_code, json.loads(result.stdout)

    @pytest.mark.parametrize(("bound", "error"), [("lower", 1e-5), ("upper", -1e-5)])
    def test_each_bound_has_its_own_outcome(self, flags, bound, error, text, path):
        document = json.loads(text)
        path.write_text(json.dumps(document | {bound: document[bound] + error}))
        code, printed = self.json(path, flags)
        checks = {name: printed[f"{name}_check"] for name in ("lower", "upper")}
        assert (code, checks) == (1, {"lower": "confirmed", "upper": "confirmed", bound: "refuted"})

    @pytest.mark.parametrize("limit", [["--time-limit", "1e-9"], ["--memory-limit", "1MB"]])
    def test_nothing_is_confirmed_past_a_limit(self, flags, limit, text, path):
        path.write_text(text)
        result = CliRunner().invoke(app, ["verify", "kuhn", str(path), "--json", *flags, *limit])
        printed = json.loads(result.stdout)
        assert isinstance(result.exception, InputError)  # which the command ends with code 2
        assert printed["lower_check"] == printed["upper_check"] == "not checked"
        assert limit[0].split("-")[2] in printed["lower_reason"]

    @pytest.mark.parametrize("violation", [None, 1e-12, 1e-7])
    @pytest.mark.parametrize("rows", [[], [ALWAYS]])
    def test_a_stray_violation_excuses_nothing(self, flags, violation, rows, path):
        false = {"lower": -1, "upper": -1, "algorithm": "support:plans=3", "violation": violation}
        document = json.loads(dumps(solve(KUHN, opponent=1), KUHN))
        path.write_text(json.dumps(document | false | {"details": {"constraints": rows}}))
        code, printed = self.json(path, flags)
        assert (code, printed["upper_check"]) == (1, "refuted")

    def test_a_huge_multiplier_cannot_drown_the_payoffs(self, flags, text, path):
        rows = [ALWAYS | {"multiplier": 1e30}]
        false = {"lower": 0, "upper": None, "status": "time_limit"}
        path.write_text(json.dumps(json.loads(text) | false | {"details": {"constraints": rows}}))
        printed = self.json(path, flags)[1]
        assert (printed["lower_check"] != "confirmed", printed["constraints"]) == (True, 1)

    def test_an_admitted_violation_does_not_confirm_the_bound(self, flags, text, path):
        never = ALWAYS | {"at_most": 0.5}
        admitted = {"status": "time_limit", "violation": 0.5, "details": {"constraints": [never]}}
        path.write_text(json.dumps(json.loads(text) | admitted))
        printed = self.json(path, flags)[1]
        assert printed["upper_check"] == "not checked"
        assert "breaks a constraint by 0.5" in printed["upper_reason"]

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


def test_a_key_that_is_written_twice_is_refused(text, path):
    path.write_text(text.replace('"lower":', '"lower": 1, "lower":', 1))
    with pytest.raises(InputError, match="not a well-formed"):
        check(KUHN, path)


def test_a_loose_claim_needs_no_search(text, path, monkeypatch):
    def out_of_memory(problem, *arguments, **options):
        if len(problem.team) > 1:
            raise MemoryError
        return best_reply(problem, *arguments, **options)

    monkeypatch.setattr("algorithms.solutions.verification.best_reply", out_of_memory)
    path.write_text(text)
    solution = load_solution(path, KUHN)
    tight, loose = (verify(KUHN, each) for each in (solution, replace(solution, upper=2.0)))
    assert (tight.valid, tight.lower_check, tight.upper_check) == (True, "confirmed", "not checked")
    assert loose.upper_check == "confirmed"
