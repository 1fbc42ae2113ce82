from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms import Problem, Strategy, best_response, solve
from algorithms.registry import Choice
from algorithms.run import run
from algorithms.runtime.limits import Limits
from algorithms.solutions import recheck
from games import load
from tests.algorithms.checks import signalling_game
from tests.bulk import examples
from tests.random_games import joint_reach, random_game
from tests.reference import DATA

KUHN = Problem.of(load("kuhn"))
TEAMS = Problem.of(load(DATA / "team" / "2v2-1.efg"), [2, 4])
UNIFORM = KUHN.uniform(KUHN.team)


def claiming(problem, concept="tmecor", **claims):
    choice = Choice("mine", "mine", concept, lambda: lambda _, context: context.report(**claims))
    return run(problem, choice, Limits())


def enumerated(problem, team):
    """The team's payoff against the best of all the opponents' pure joint plans."""
    side = problem.opponents
    replies = joint_reach(problem.flows(side), problem.game.sequences[list(side)])
    return (replies @ (problem.weights * team.reach(problem.game))).min()


@examples(25)
@given(st.integers(0, 10**6), st.sampled_from([(1,), (1, 3), (2, 3)]))
def test_best_response_agrees_with_enumeration(seed, seats):
    problem, rng = Problem.of(random_game(seed), seats), np.random.default_rng(seed)
    flows = problem.flows(problem.team)
    plans = [tuple(flow.realize(rng.random(flow.edges)) for flow in flows) for _ in range(2)]
    team = Strategy.lottery(problem.team, [1, 2], plans)
    value, reply = best_response(problem, team)
    assert [value, problem.value(team, reply)] == pytest.approx([enumerated(problem, team)] * 2)


@pytest.mark.parametrize("problem", [KUHN, TEAMS], ids=["one opponent", "two opponents"])
def test_a_true_claim_passes_and_a_false_one_is_flagged(problem):
    team = problem.uniform(problem.team)
    earned = enumerated(problem, team)
    assert claiming(problem, lower=earned, team=team).recheck == "passed"
    flagged = claiming(problem, lower=earned + 1e-5, team=team)
    assert (flagged.status, flagged.recheck) == ("error", "failed")
    assert flagged.lower == pytest.approx(earned, abs=1e-9)


def test_a_solvers_rounding_is_corrected_without_a_flag():
    earned = enumerated(KUHN, UNIFORM)
    rough = replace(UNIFORM, plans=tuple(plans * (1 + 1e-8) for plans in UNIFORM.plans))
    solution = claiming(KUHN, lower=earned + 1e-10, team=rough)
    assert solution.recheck == "passed"
    assert earned - 1e-12 <= solution.lower <= earned
    assert solution.team_strategy.plans[0] == pytest.approx(UNIFORM.plans[0], abs=1e-15)


@pytest.mark.parametrize(
    ("team", "message"),
    [
        (None, "without a team strategy"),
        ([1, 2], "not a Strategy"),
        (replace(UNIFORM, players=(0, 2)), "seats 1,2"),
        (replace(UNIFORM, probabilities=np.array([0.5])), "not a distribution"),
        (replace(UNIFORM, plans=(UNIFORM.plans[0], np.ones((1, 3)))), "its shape"),
        (replace(UNIFORM, plans=(UNIFORM.plans[0], 0 * UNIFORM.plans[1])), "seat 2"),
        (replace(UNIFORM, plans=(np.nan * UNIFORM.plans[0], UNIFORM.plans[1])), "seat 1"),
    ],
)
def test_a_bound_needs_a_real_strategy(team, message):
    solution = claiming(KUHN, lower=-10, team=team)
    assert (solution.status, solution.recheck, solution.lower) == ("error", "failed", None)
    assert message in solution.message


def test_a_tme_team_may_not_use_a_lottery():
    lottery = Strategy.lottery(KUHN.team, [1, 1], [tuple(own[0] for own in UNIFORM.plans)] * 2)
    assert claiming(KUHN, lower=-10, team=lottery).recheck == "passed"
    assert claiming(KUHN, "tme", lower=-10, team=lottery).recheck == "failed"


def test_an_upper_bound_below_what_the_strategy_earns_is_flagged():
    solution = claiming(KUHN, lower=-10, team=UNIFORM, upper=-10)
    assert (solution.status, solution.upper) == ("error", None)


@pytest.mark.parametrize("seats", [(4,), (2, 4)])
def test_upper_is_confirmed_or_refuted_by_the_opponents_strategy(seats):
    problem = Problem.of(signalling_game(0, 4), seats)
    opponent = problem.uniform(problem.opponents)
    earned = -enumerated(problem.swapped(), opponent)
    assert claiming(problem, upper=earned, opponent=opponent).upper_check == "confirmed"
    flagged = claiming(problem, upper=earned - 1e-5, opponent=opponent)
    assert (flagged.status, flagged.upper_check, flagged.recheck) == ("error", "refuted", "failed")
    assert earned <= flagged.upper <= earned + 1e-9
    corrected = claiming(problem, upper=earned - 1e-10, opponent=opponent)
    assert (corrected.upper_check, corrected.upper >= earned) == ("confirmed", True)


def liar(problem, **changes):
    team = problem.uniform(problem.team)
    lower, reply = best_response(problem, team)
    claims = {"lower": lower, "team": team, "upper": lower, "opponent": reply}
    return claiming(problem, **claims | changes)


def test_a_false_optimum_is_an_error_with_true_bounds():
    solution = liar(KUHN)
    assert (solution.status, solution.lower_check) == ("error", "confirmed")
    assert solution.lower < -1 / 24 < solution.upper


def test_upper_is_not_checked_without_a_strategy_or_past_the_budget(monkeypatch):
    assert liar(KUHN, opponent=None).upper_check == "not checked"
    monkeypatch.setattr(recheck, "_UPPER_BUDGET", (0.0, 0.0))
    solution = liar(KUHN)
    assert (solution.status, solution.upper_check) == ("optimal", "not checked")


def test_upper_needs_a_real_strategy():
    solution = liar(KUHN, opponent=UNIFORM)
    assert (solution.status, solution.upper, solution.upper_check) == ("error", None, "refuted")


def test_a_strategy_left_from_an_earlier_bound_refutes_nothing():
    best = solve(KUHN.game)

    def searching(problem, context):
        context.report(upper=9.0, opponent=problem.uniform(problem.opponents))
        context.report(lower=best.lower, team=best.team_strategy, upper=best.upper)

    solution = run(KUHN, Choice("mine", "mine", "tmecor", lambda: searching), Limits())
    assert (solution.status, solution.upper_check) == ("optimal", "not checked")


def test_a_reply_that_breaks_the_teams_constraints_refutes_nothing():
    never = {"terms": [{"player": 1, "infoset": "Q", "action": "bet"}], "at_most": 0}
    problem = Problem.of(load("kuhn:players=2"), constraints=never)
    best = solve(problem.game, constraints=never)
    assert (best.lower_check, best.upper_check) == ("confirmed", "confirmed")
    calling = problem.uniform(problem.opponents)
    free = best_response(problem, calling).value
    assert claiming(problem, upper=free - 0.01, opponent=calling).upper_check == "not checked"


@pytest.mark.parametrize("upper", [-np.inf, -0.64])
def test_crossed_bounds_are_never_a_closed_gap(upper):
    assert liar(KUHN, upper=upper, opponent=None).status == "error"


def test_a_gap_that_closes_past_the_time_limit_says_so():
    best = solve(KUHN.game)

    def late(_, context):
        context.clock.charge(2000.0)
        context.report(lower=best.lower, team=best.team_strategy, upper=best.upper)

    solution = run(KUHN, Choice("late", "late", "tmecor", lambda: late), Limits(time_limit=1000))
    assert solution.message == "the gap closed after the time limit of 1000 s"
