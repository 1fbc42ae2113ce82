from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms import ConvexConstraint, solve
from algorithms.model.problem import Problem
from games import load
from tests.algorithms.constrained.enumerated import constrained_value, random_rules, rule, term
from tests.bulk import examples
from tests.random_games import normal_form_value, random_game

KUHN = load("kuhn:players=2")
LEDUC = load("leduc:players=2,suits=2,bets=2")
FREE = ["auto", "cfr", "cfr-plus", "pcfr-plus", "sequence-lp", "ccfr", "constrained-lp"]
BLUFF = rule(1, "J", "bet", name="bluff", at_least=0.5)  # more than any equilibrium's 1/3
SHY = rule(1, "J", "bet", name="shy", at_most=0.2)


def brackets(solution, value, slack=1e-7):
    return solution.lower - slack <= value <= solution.upper + slack


def ball(game, seat, radius):
    centre = game.players[seat - 1].flow.uniform()
    return ConvexConstraint(
        seat, lambda x: (np.sum((x - centre) ** 2) - radius**2, 2 * (x - centre))
    )


def largest(game, seat, sequences, bound, name=""):
    """A convex function with corners, which equals a set of linear constraints."""

    def function(plan):
        top = sequences[np.argmax(plan[sequences])]
        return plan[top] - bound, np.arange(game.players[seat - 1].flow.edges) == top

    return ConvexConstraint(seat, function, name)


@pytest.mark.parametrize("algorithm", FREE)
@pytest.mark.parametrize(("opponent", "value"), [(2, -1 / 18), (1, 1 / 18)])
def test_kuhns_value(algorithm, opponent, value):
    solution = solve(KUHN, algorithm, opponent=opponent, gap=1e-3)
    assert (solution.status, solution.recheck, solution.violation) == ("optimal", "passed", None)
    assert brackets(solution, value)


@pytest.mark.parametrize("algorithm", ["auto", "pcfr-plus"])
@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e7), (0, 3)])
def test_payoffs_of_any_size_and_offset(algorithm, scale, offset):
    game = replace(KUHN, payoffs=KUHN.payoffs * scale + np.array([[offset], [-offset]]))
    solution = solve(game, algorithm, gap=1e-5 * (scale or 1))
    assert solution.status == "optimal"
    assert brackets(solution, offset - scale / 18, slack=0)


@examples(25)
@given(st.integers(0, 10**6))
def test_free_games_match_the_normal_form(seed):
    game = random_game(seed, players=2, max_plans=100)
    value = normal_form_value(Problem.of(game))
    for algorithm, gap in (("auto", 1e-8), ("pcfr-plus", 1e-3)):
        solution = solve(game, algorithm, gap=gap)
        assert solution.status == "optimal"
        assert brackets(solution, value)


@examples(25)
@given(st.integers(0, 10**6), st.integers(0, 3), st.integers(1, 3), st.integers(1, 2))
def test_constrained_games_match_the_normal_form(seed, ours, theirs, opponent):
    game, rng = random_game(seed, players=2, max_plans=100), np.random.default_rng(seed)
    problem = Problem.of(game, opponent)
    own, own_rows = random_rules(game, problem.team, rng, ours)
    rival, rival_rows = random_rules(game, problem.opponents, rng, theirs)
    value = constrained_value(problem, own_rows, rival_rows)
    for algorithm, gap in (("constrained-lp", 1e-7), ("ccfr", 1e-2)):
        solution = solve(game, algorithm, opponent=opponent, gap=gap, constraints=own + rival)
        assert (solution.status, solution.recheck) == ("optimal", "passed")
        assert solution.violation < 1e-8
        assert all(brackets(step, value) for step in solution.trace)


def test_cfr_plus_converges_as_fast_per_iteration_as_openspiels():
    pyspiel = pytest.importorskip("pyspiel")
    game = pyspiel.load_game("leduc_poker(suit_isomorphism=true)")
    solver = pyspiel.CFRPlusSolver(game)
    for _ in range(100):
        solver.evaluate_and_update_policy()
    ours = solve(LEDUC, "cfr-plus:iterations=100")
    assert (ours.status, ours.iterations) == ("iteration_limit", 100)
    assert ours.upper - ours.lower <= 1.05 * pyspiel.nash_conv(game, solver.average_policy())


def test_auto_picks_by_size_gap_and_kind():
    def method(game, **options):
        solution = solve(game, **options)
        assert solution.status == "optimal"
        return solution.details["method"]

    transit = load("transit:width=4,risk=0.1")
    assert method(KUHN, constraints=BLUFF) == "constrained-lp"
    assert method(KUHN, constraints=ball(KUHN, 1, 0.5), gap=1e-2) == "ccfr"
    assert method(transit, gap=1e-2) == "ccfr"
    assert method(transit, gap=1e-6) == "constrained-lp"
    assert method(load("liars-dice:players=2,faces=5"), gap=1e-4) == "pcfr-plus"


@pytest.mark.parametrize("algorithm", ["constrained-lp", "ccfr"])
def test_slacks_and_multipliers(algorithm):
    loose = rule(2, "K bet", "call", name="loose", at_least=0.25)
    solution = solve(KUHN, algorithm, constraints=[BLUFF, loose], gap=1e-4)
    bluff, idle = solution.details["constraints"]
    more = solve(KUHN, constraints=BLUFF | {"at_least": 0.51}).lower
    slope = (more - solve(KUHN, constraints=BLUFF).lower) / 0.01
    assert (bluff["slack"], bluff["multiplier"]) == pytest.approx((0, slope), abs=5e-3)
    assert (idle["slack"], idle["multiplier"]) == pytest.approx((0.75, 0), abs=5e-3)


@pytest.mark.parametrize("weight", [1e-6, 1e4])
@pytest.mark.parametrize("algorithm", ["constrained-lp", "ccfr"])
def test_weights_of_any_size(algorithm, weight):
    rules = {"terms": [term(1, "J", "bet", weight)], "at_least": weight / 2}
    solution = solve(KUHN, algorithm, constraints=rules, gap=1e-3)
    assert solution.status == "optimal"
    assert brackets(solution, -1 / 9)


@pytest.mark.parametrize(
    "options", ["schedule=sqrt", "schedule=adaptive", "step=1", "rule=cfr", "rule=pcfr-plus"]
)
def test_ccfr_variants_converge(options):
    solution = solve(KUHN, f"ccfr:{options}", constraints=BLUFF, gap=2e-3)
    assert solution.status == "optimal"
    assert brackets(solution, -1 / 9)


def test_beta_doubles_until_it_passes_the_multiplier():
    doubled = solve(KUHN, "ccfr:beta=0.01", constraints=BLUFF, gap=1e-3)
    assert (doubled.status, doubled.details["beta"]) == ("optimal", pytest.approx(0.64))
    fixed = solve(KUHN, "ccfr:beta=0.01,doubling=false,iterations=2000", constraints=BLUFF)
    assert (fixed.status, fixed.details["beta"]) == ("iteration_limit", pytest.approx(0.01))
    assert brackets(fixed, -1 / 9)


@pytest.mark.parametrize(("seat", "labels"), [(1, ["J", "Q", "K"]), (2, ["J check", "K check"])])
def test_a_convex_function_with_corners_matches_its_linear_form(seat, labels):
    player = KUHN.players[seat - 1]
    checks = [player.flow.first_edge[player.infoset_labels.index(label)] for label in labels]
    exact = solve(KUHN, constraints=[rule(seat, label, "check", at_most=0.4) for label in labels])
    solution = solve(KUHN, constraints=largest(KUHN, seat, checks, 0.4), gap=2e-3)
    assert solution.status == "optimal"
    assert solution.violation < 1e-9
    assert brackets(solution, exact.lower)


def test_convex_and_linear_constraints_together():
    rules = [ball(KUHN, 1, 0.8), rule(1, "J", "bet", equal_to=0.4), ball(KUHN, 2, 0.8)]
    solution = solve(KUHN, constraints=rules, gap=2e-3)
    assert solution.status == "optimal"
    assert solution.violation < 1e-9
    assert solution.lower <= solution.upper


def test_a_remaining_violation_is_not_optimal():
    solution = solve(KUHN, "ccfr:iterations=300", constraints=ball(KUHN, 1, 0), gap=1e-9)
    assert solution.status == "iteration_limit"
    assert solution.violation > 1e-9


@pytest.mark.parametrize("algorithm", ["auto", "ccfr", "constrained-lp"])
def test_infeasible_constraints_are_named(algorithm):
    innocent = rule(1, "K", "bet", name="innocent", at_most=0.5)
    solution = solve(KUHN, algorithm, constraints=[BLUFF, innocent, SHY])
    assert (solution.status, solution.lower, solution.upper) == ("infeasible", None, None)
    assert solution.details["offenders"] == ["bluff", "shy"]
    assert "'bluff', 'shy'" in solution.message


def test_an_infeasible_convex_function_is_named():
    solution = solve(KUHN, constraints=largest(KUHN, 1, [1, 2], 0.4, "neither"))
    assert (solution.status, solution.details["offenders"]) == ("infeasible", ["neither"])
    assert solution.lower is None


@pytest.mark.parametrize("algorithm", ["ccfr", "constrained-lp"])
@pytest.mark.parametrize("opponent", [1, 2])
def test_relaxing_gives_the_best_of_the_least_violating(algorithm, opponent):
    # Every share of bluffs from 0.5 to 0.8 violates these by 0.3 in all.
    rules = [BLUFF | {"at_least": 0.8}, SHY | {"at_most": 0.5}]
    spec = f"{algorithm}:infeasible=relax"
    solution = solve(KUHN, spec, opponent=opponent, constraints=rules, gap=1e-3)
    assert solution.status == "infeasible"
    assert solution.upper - solution.lower <= 1e-3
    assert brackets(solution, -1 / 9 if opponent == 2 else 1 / 9)
    assert sum(row["slack"] for row in solution.details["constraints"]) == pytest.approx(-0.3)


def test_relaxing_a_convex_function():
    rules = largest(KUHN, 1, [1, 2], 0.4)
    solution = solve(KUHN, "ccfr:infeasible=relax", constraints=rules, gap=1e-2)
    assert solution.status == "infeasible"
    assert solution.violation == pytest.approx(0.1, abs=1e-2)


@pytest.mark.parametrize("algorithm", ["cfr", "cfr-plus", "pcfr-plus", "sequence-lp"])
def test_constraints_are_never_ignored(algorithm):
    assert solve(KUHN, algorithm, constraints=BLUFF).status == "unsupported"


def test_an_lp_refuses_convex_functions():
    solution = solve(KUHN, "constrained-lp", constraints=ball(KUHN, 1, 1))
    assert (solution.status, solution.lower) == ("unsupported", None)
