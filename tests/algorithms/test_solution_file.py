import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms import (
    Problem,
    Strategy,
    evaluate,
    load_solution,
    sample,
    save_solution,
    solve,
    verify,
)
from algorithms.registry import Choice
from algorithms.run import run
from algorithms.runtime.limits import Limits
from algorithms.solutions import labelled, shortening
from algorithms.solutions.file import dumps
from algorithms.solutions.labelled import as_lottery, from_labels
from algorithms.solutions.shortening import shorten
from games import InputError, load
from tests.bulk import examples
from tests.random_games import random_game
from tests.reference import DATA

KUHN = load("kuhn")
BLUFF = {
    "name": "rarely",
    "terms": [{"player": 1, "infoset": "J", "action": "bet"}],
    "at_most": 0.01,
}


@pytest.fixture(scope="module")
def solution():
    return solve(KUHN)


@pytest.fixture
def reread(tmp_path):
    def reread(document, game=KUHN):
        (tmp_path / "solution.json").write_text(json.dumps(document))
        return load_solution(tmp_path / "solution.json", game)

    return reread


def is_pure(strategy):
    return all(np.isin(plans, (0, 1)).all() for plans in strategy.plans)


def test_the_file_is_a_lottery_over_labelled_plans(solution):
    document = json.loads(dumps(solution, KUHN))
    assert (document["version"], document["fingerprint"]) == (1, KUHN.fingerprint)
    assert (document["lower"], document["upper"]) == (solution.lower, solution.upper)
    shares = [entry["probability"] for entry in document["team_strategy"]]
    assert shares == sorted(shares, reverse=True)
    assert sum(shares) == pytest.approx(1)
    assert {entry["plans"]["1"]["K"] for entry in document["team_strategy"]} <= {"check", "bet"}
    assert list(document["opponent_strategy"]["3"]) == list(KUHN.players[2].infoset_labels)


def test_a_stored_version_1_file_still_verifies():
    game = load(DATA / "team" / "2v1-1.efg")
    verdict = verify(game, load_solution(DATA / "solutions" / "version-1.json", game))
    assert verdict.valid
    assert [verdict.lower, verdict.upper] == pytest.approx([2.46196581] * 2, abs=1e-6)


@examples(30)
@given(st.integers(0, 10**6), st.sampled_from([(3,), (4,), (2, 4)]), st.integers(1, 12))
def test_shortening_gives_pure_plans_of_the_same_value(seed, seats, entries):
    game, rng = random_game(seed, players=max(seats)), np.random.default_rng(seed)
    problem = Problem.of(game, seats)
    flows = problem.flows(problem.team)
    plans = [tuple(f.realize(rng.normal(size=f.edges)) for f in flows) for _ in range(entries)]
    team = Strategy.lottery(problem.team, rng.random(entries), plans)
    short = shorten(problem, team)
    assert is_pure(short)
    assert len(short.probabilities) <= 1 + np.prod(
        [f.edges for f in problem.flows(problem.opponents)]
    )
    again = from_labels(game, as_lottery(game, short))
    assert evaluate(game, again) == pytest.approx(evaluate(game, team), abs=1e-8)


def test_plans_that_add_nothing_are_dropped(solution):
    problem, team = Problem.of(KUHN), solution.team_strategy
    joint = list(zip(*team.plans, strict=True))
    padded = Strategy.lottery(
        team.players,
        [*team.probabilities, *team.probabilities, 1e-13],
        [*joint, *joint, tuple(flow.uniform() for flow in problem.flows(problem.team))],
    )
    assert len(shorten(problem, padded).probabilities) <= len(shorten(problem, team).probabilities)


def test_too_many_pure_plans_stay_randomised(solution, reread, monkeypatch):
    monkeypatch.setattr(shortening, "_MAX_PLAN_CELLS", 100)
    uniform = Problem.of(KUHN).uniform((0, 1))
    document = json.loads(dumps(replace(solution, team_strategy=uniform), KUHN))
    assert document["team_strategy"][0]["plans"]["1"]["K"] == {"check": 0.5, "bet": 0.5}
    assert evaluate(KUHN, reread(document).team_strategy) == pytest.approx(evaluate(KUHN, uniform))


def test_samples_follow_the_strategy(solution):
    rng, team = np.random.default_rng(0), solution.team_strategy
    reply = Problem.of(KUHN).uniform((2,))
    draws = Counter(json.dumps(sample(KUHN, team, rng)) for _ in range(1000))
    mean = sum(n * evaluate(KUHN, json.loads(plan), reply) for plan, n in draws.items()) / 1000
    assert mean == pytest.approx(evaluate(KUHN, team, reply), abs=0.02)
    assert sample(KUHN, team, 5) == sample(KUHN, team, 5)


def test_evaluate_takes_labels():
    game = load("kuhn:players=2")
    always_bet = {1: dict.fromkeys("JQK", "bet")}
    replies = {f"{card} check": "check" for card in "JQK"}
    folding = {2: replies | {f"{card} bet": "fold" for card in "JQK"}}
    assert evaluate(game, always_bet, folding) == pytest.approx(1)
    assert evaluate(game, always_bet) == pytest.approx(-1 / 3)
    with pytest.raises(InputError, match="other seats"):
        evaluate(game, always_bet, always_bet)
    with pytest.raises(InputError, match="no action for seat 1 at 'J check bet'"):
        evaluate(game, {1: always_bet[1] | {"J": "check"}})
    with pytest.raises(InputError, match="another game"):
        evaluate(game, Problem.of(KUHN).uniform((0,)))


def first_plan(document):
    return document["team_strategy"][0]["plans"]["1"]


def weaken_opponent(document):
    for shares in document["opponent_strategy"]["3"].values():
        shares.update(dict.fromkeys(shares, 0.5))


FALSE_CLAIMS = {
    "claimed lower": lambda d: d.update(lower=d["lower"] + 1e-7),
    "claimed upper": lambda d: d.update(upper=d["lower"] - 1e-6),
    "the team's strategy guarantees": lambda d: first_plan(d).update(T="bet"),
    "the team can earn": weaken_opponent,
    "without a team strategy": lambda d: d.update(team_strategy=None),
    "without an opponent strategy": lambda d: d.update(opponent_strategy=None),
    "claimed optimal": lambda d: d.update(lower=-1),
    "must have a plan for each of seats": lambda d: d.update(opponent=[1]),
    "no way to draw": lambda d: d.update(concept="tme"),
}


@pytest.mark.parametrize("message", FALSE_CLAIMS)
def test_a_false_claim_is_invalid(message, solution, reread):
    document = json.loads(dumps(solution, KUHN))
    assert verify(KUHN, reread(document)).valid
    FALSE_CLAIMS[message](document)
    assert message in "".join(verify(KUHN, reread(document)).failures)


BROKEN = {
    "fingerprint differs": lambda d: d.update(fingerprint="0"),
    "format version 3": lambda d: d.update(version=3),
    "not a solution file": lambda d: d.pop("format"),
    "has no 'lower'": lambda d: d.pop("lower"),
    "'lower' cannot be nan": lambda d: d.update(lower=float("nan")),
    "'status' cannot be": lambda d: d.update(status="fine"),
    "add up to": lambda d: d["team_strategy"].pop(),
    "for a probability": lambda d: d["team_strategy"][0].update(probability="1"),
    "did you mean 'bet'": lambda d: first_plan(d).update(K="bets"),
    "unknown information set": lambda d: first_plan(d).update(Z="bet"),
    "no action for seat 1 at 'K'": lambda d: first_plan(d).pop("K"),
    "same seats": lambda d: d["team_strategy"][0]["plans"].pop("2"),
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_file_is_refused(message, solution, reread):
    document = json.loads(dumps(solution, KUHN))
    BROKEN[message](document)
    with pytest.raises(InputError, match=message):
        reread(document)


def test_any_value_in_any_field_gives_a_verdict_or_a_clear_error(reread):
    game = load("kuhn:players=2")
    text = dumps(solve(game, constraints=BLUFF), game)

    def places(node):
        items = node.items() if isinstance(node, dict) else enumerate(node)
        for key, value in list(items):
            yield node, key, value
            if isinstance(value, dict | list):
                yield from places(value)

    document, outcomes = json.loads(text), Counter()
    for node, key, value in places(document):
        for node[key] in (None, -1, 10**400, "x", [], [[1]], {"1": [0]}):
            try:
                outcomes[verify(game, reread(document, game)).valid] += 1
            except InputError:
                outcomes["refused"] += 1
        node[key] = value
    assert outcomes.keys() == {True, False, "refused"}


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        ("kuhn:players=2", {"constraints": BLUFF}),
        ("kuhn:players=2", {"constraints": BLUFF, "opponent": 1}),
        ("kuhn", {"constraints": BLUFF}),
        ("transit:width=2,risk=0.1", {}),
    ],
)
def test_constraints_are_verified_from_the_file_alone(spec, options, tmp_path):
    game = load(spec)
    solution = solve(game, **options)
    save_solution(solution, game, tmp_path / "solution.json")
    verdict = verify(game, load_solution(tmp_path / "solution.json", game))
    assert (solution.recheck, verdict.failures) == ("passed", ())
    assert [verdict.lower, verdict.upper] == pytest.approx([solution.lower] * 2, abs=1e-6)


def test_a_strategy_that_breaks_its_constraint_is_invalid():
    game = load("kuhn:players=2")
    solution = solve(game, constraints=BLUFF)
    cheat = replace(solution, team_strategy=Problem.of(game).uniform((0,)))
    assert "break a constraint by 0.49" in "".join(verify(game, cheat).failures)


def test_tme_is_a_behaviour_for_each_member_with_no_upper_to_recompute(reread):
    game = load(DATA.parents[1] / "docs" / "examples" / "pennies.efg")
    problem = Problem.of(game)
    team, opponent = problem.uniform(problem.team), problem.uniform(problem.opponents)

    def independent(_, context):  # a coordinated team would earn 1 against this opponent
        context.report(lower=0.5, team=team, upper=0.5, opponent=opponent)

    solution = run(problem, Choice("mine", "mine", "tme", lambda: independent), Limits())
    document = json.loads(dumps(solution, game))
    assert document["team_strategy"]["2"] == {"Bob's coin": {"heads": 0.5, "tails": 0.5}}
    verdict = verify(game, reread(document, game))
    assert (verdict.valid, verdict.lower, verdict.upper) == (True, pytest.approx(0.5), None)
    assert "rests on a search" in verdict.note


def test_odd_details_are_written_as_standard_json(solution):
    details = {"array": np.arange(2), "infinite": np.inf, "set": {1}}
    text = dumps(replace(solution, details=details), KUHN)
    assert json.loads(text)["details"] == {"array": [0, 1], "infinite": None, "set": "{1}"}


@pytest.mark.parametrize(
    ("spec", "rules", "value"),
    [(DATA / "trust" / "veto.efg", "veto.toml", 1), ("kuhn", "kuhn-call.toml", -1 / 24)],
)
def test_a_shortened_lottery_keeps_its_constraints_and_its_value(spec, rules, value, reread):
    game = load(spec)
    solution = solve(game, constraints=DATA / "trust" / rules)
    loaded = reread(json.loads(dumps(solution, game)), game)
    verdict = verify(game, loaded)
    assert (verdict.valid, is_pure(loaded.team_strategy)) == (True, True)
    assert (verdict.lower, verdict.violation) == pytest.approx((value, 0), abs=1e-6)


def test_a_shortening_that_loses_value_is_not_written(solution, reread, monkeypatch):
    def first_only(_, team):
        return Strategy.lottery(team.players, [1], [tuple(own[0] for own in team.plans)])

    assert evaluate(KUHN, first_only(None, solution.team_strategy)) < solution.lower - 0.01
    monkeypatch.setattr(shortening, "_reweighted", first_only)
    assert verify(KUHN, reread(json.loads(dumps(solution, KUHN)))).valid


def test_a_bound_whose_strategy_was_lost_is_not_claimed(solution, reread):
    killed = replace(solution, status="time_limit", team_strategy=None, opponent_strategy=None)
    loaded = reread(json.loads(dumps(killed, KUHN)))
    assert (loaded.lower, loaded.upper, verify(KUHN, loaded).valid) == (None, None, True)
    assert loaded.details["unproven"] == {"lower": solution.lower, "upper": solution.upper}


def test_a_lottery_with_a_cap_is_written_as_it_is(solution):
    uniform = Problem.of(KUHN).uniform((0, 1))
    capped = replace(solution, team_strategy=uniform, details={"max_plans": 1})
    assert len(json.loads(dumps(capped, KUHN))["team_strategy"]) == 1


def test_whole_numbers_may_be_spelled_as_other_tools_do(solution, reread):
    document = json.loads(dumps(solution, KUHN))
    loaded = reread(document | {"version": "1", "iterations": 2.0, "opponent": [3.0]})
    assert (repr(loaded.iterations), loaded.opponent) == ("2", (3,))
    with pytest.raises(InputError, match="'iterations' cannot be"):
        reread(document | {"iterations": 2.5})


def test_a_very_long_lottery_is_packed(solution, reread, monkeypatch):
    plain = reread(json.loads(dumps(solution, KUHN))).team_strategy
    monkeypatch.setattr(labelled, "_MOST_LABELS", 10)
    document = json.loads(dumps(solution, KUHN))
    assert document["version"] == 2
    plans = document["team_strategy"][0]["plans"]
    actions = dict(zip(KUHN.players[0].infoset_labels, KUHN.players[0].action_labels, strict=True))
    first = as_lottery(KUHN, plain)[0]["plans"]["1"]
    assert plans["1"] == "".join(str(actions[at].index(action)) for at, action in first.items())
    assert all(map(np.array_equal, reread(document).team_strategy.plans, plain.plans))
    for broken in (plans["1"] + "0", plans["1"][:2], "z" * len(plans["1"]), "é"):
        plans["1"] = broken
        with pytest.raises(InputError, match="seat 1's plan"):
            reread(document)
