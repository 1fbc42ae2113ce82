"""Solvers built from `teamgames.parts`, against enumeration and the built-in ones."""

import itertools

import numpy as np
import pytest

import teamgames
from docs.examples import oracle
from docs.examples.dcg import dcg
from docs.examples.patrol import Patrol
from teamgames import parts
from tests.harness.running import REPO
from tests.random_games import normal_form_value

PATROL = teamgames.load(Patrol(4, 1))


def reduced(game="kuhn"):
    context = teamgames.Context()
    return parts.reduce(teamgames.Problem.of(teamgames.load(game)), context), context


@pytest.mark.parametrize("presolve", [False, True])
def test_the_dcg_example_takes_the_built_in_ones_steps(presolve):
    mine = teamgames.solve("kuhn", lambda problem, context: dcg(problem, context, presolve))
    ours = teamgames.solve("kuhn", f"dcg-pure:presolve={presolve}")
    assert (mine.status, mine.lower) == ("optimal", pytest.approx(-1 / 24, abs=1e-6))
    assert [step[2:4] for step in mine.trace] == [step[2:4] for step in ours.trace]
    assert min(mine.trace[-1].master_seconds, mine.trace[-1].pricing_seconds) > 0
    assert len((REPO / "docs/examples/dcg.py").read_text().splitlines()) <= 30


@pytest.mark.parametrize(
    ("game", "value"), [("kuhn", -1 / 24), ("kuhn:players=2,ranks=3", -1 / 18)]
)
def test_the_oracle_example(game, value):
    solution = teamgames.solve(game, oracle.solve)
    assert (solution.status, solution.lower) == ("optimal", pytest.approx(value, abs=1e-6))


ORACLES = [
    oracle.TakingTurns,
    parts.ExactOracle,
    lambda side, context: parts.HeuristicOracle(side, context, parts.ExactOracle(side, context)),
    lambda side, context: parts.MipOracle(side, context, "2random", solver="scip"),
]


@pytest.mark.parametrize("master", [parts.DagMaster, parts.NormalFormMaster, parts.TwoSidedMaster])
@pytest.mark.parametrize("pricing", ORACLES)
def test_any_master_goes_with_any_oracle(master, pricing):
    def mine(problem, context):
        game = parts.reduce(problem, context)
        parts.generate(game, context, master(game, context), pricing(game.team, context))

    solution = teamgames.solve(PATROL, mine)
    assert (solution.status, solution.upper_check) == ("optimal", "confirmed")
    assert solution.lower == pytest.approx(
        normal_form_value(teamgames.Problem.of(PATROL)), abs=1e-6
    )


def test_a_heuristic_alone_proves_nothing():
    def mine(problem, context):
        game = parts.reduce(problem, context)
        heuristic = parts.HeuristicOracle(game.team, context)
        parts.generate(game, context, parts.DagMaster(game, context), heuristic)

    solution = teamgames.solve("kuhn", mine)
    assert solution.status == "iteration_limit"
    assert solution.upper == solution.trace[0].upper > 0 > solution.lower > -0.2


@pytest.mark.parametrize("kind", [parts.ExactOracle, parts.MipOracle])
def test_an_oracle_answers_one_objective_after_another(kind):
    game, context = reduced(PATROL)
    side, asked = game.team, kind(game.team, context)
    first = side.flows[1]
    choices = itertools.product(*map(range, first.first_edge[:-1], first.first_edge[1:]))
    plans = [first.realize(np.isin(np.arange(first.edges), chosen)) for chosen in choices]
    for objective in np.random.default_rng(0).normal(size=(4, side.terms)):
        utilities = (side.utility(objective, (None, plan), 0) for plan in plans)
        best = max(side.flows[0].best_response(utility)[0] for utility in utilities)
        found = asked.price(objective, best - 1e-3)
        assert max(objective @ side.reach(plan) for plan in found.columns) > best - 1e-3
        assert best - 1e-7 <= asked.price(list(objective), best + 1e-3).bound <= best + 1e-3
        assert asked.price(objective).columns


class Returns:
    def __init__(self, answer):
        self.price = lambda objective, target: answer


def test_bad_arrays_never_reach_a_kernel():
    game, context = reduced()
    master, plan = parts.DagMaster(game, context), parts.random_plan(game.team, context)
    for call, message in [
        (lambda: master.add(plan), "list of joint plans"),
        (lambda: master.add([(plan[0], plan[1][:-1])]), "seat 2 must have a number for each"),
        (lambda: master.add([(plan[0] * 2, plan[1])]), "seat 1 is not a realization plan"),
        (lambda: master.add([(plan[0] * np.nan, plan[1])]), "not a realization plan"),
        (lambda: parts.ExactOracle(game.team, context).price([1.0]), "each of the side's"),
        (lambda: parts.MipOracle(game.team, context, "puer"), "did you mean 'pure'"),
        (lambda: parts.MipOracle(game.team, context, solver="cplex"), "unknown solver"),
        (lambda: parts.generate(game, context, master, print), "with a method price"),
        (lambda: parts.generate(game, context, master, Returns([plan])), "return a Pricing"),
    ]:
        with pytest.raises(teamgames.InputError, match=message):
            call()


def test_a_false_bound_from_an_oracle_is_caught():
    def mine(problem, context):
        game = parts.reduce(problem, context)
        master = parts.DagMaster(game, context)
        parts.generate(game, context, master, Returns(parts.Pricing([], master.solve().lower)))

    assert teamgames.solve("kuhn", mine).status == "error"


@pytest.mark.parametrize(
    ("game", "options", "reason"),
    [
        ("kuhn:players=4,ranks=4", {"opponent": [3, 4]}, "single opponent"),
        ("transit", {}, "game tree"),
        ("kuhn", {"constraints": teamgames.LinearConstraints(3, np.eye(33), 0)}, "constraints"),
    ],
)
def test_what_the_parts_cannot_take_is_unsupported(game, options, reason):
    solution = teamgames.solve(game, oracle.solve, **options)
    assert solution.status == "unsupported"
    assert reason in solution.message
