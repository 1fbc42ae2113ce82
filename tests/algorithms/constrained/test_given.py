import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array

from algorithms import ConvexConstraint, LinearConstraints, solve
from algorithms.model.audit import lagrangian_problem, stated_constraints
from algorithms.model.guarantee import guarantee
from algorithms.model.problem import Problem
from games import InputError, load
from games.formats.constraint_file import read_constraints
from tests.algorithms.constrained.enumerated import rule, term

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
KUHN = load("kuhn:players=2")
TABLE = '[[constraint]]\nname = "bluffé"\nterms = [{ player = 1, infoset = "J", action = "bet" }]\n'
BET_WITH_A_JACK = np.arange(13) == 2


def test_the_examples(capsys):
    assert solve(KUHN, constraints=EXAMPLES / "bluffs.toml").lower == pytest.approx(-1 / 9)
    team = solve(load("kuhn"), constraints=str(EXAMPLES / "team_bluffs.toml"))
    assert (team.status, team.details["constraints"][0]["value"]) == ("optimal", pytest.approx(0.5))
    runpy.run_path(str(EXAMPLES / "convex.py"))
    assert capsys.readouterr().out.startswith("optimal")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_in_any_encoding(tmp_path, encoding):
    path = tmp_path / "rules.toml"
    path.write_bytes((TABLE + "equal_to = 0.5").replace("\n", "\r\n").encode(encoding))
    assert read_constraints(path) == (("bluffé", ((1, "J", "bet", 1.0),), 0.5, 0.5),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"no \[\[constraint\]\]"),
        ("constraint = 3", r"no \[\[constraint\]\]"),
        ("[[constraints]]", "did you mean 'constraint'"),
        (TABLE, "give at_most"),
        (TABLE + "atmost = 1", "did you mean 'at_most'"),
        (TABLE + "at_most = '10%'", "must be a number"),
        (TABLE + "at_most = nan", "must be between"),
        (TABLE + "at_least = 1e30", "must be between"),
        (TABLE + "at_most = 1\nequal_to = 1", "cannot be combined"),
        (TABLE + "at_most = 0,1", "not valid TOML"),
        ("[[constraint]]\nterms = []\nat_most = 1", "terms must be a list"),
        (TABLE.replace("player = 1, ", "") + "at_most = 1", "no player"),
        (TABLE.replace("player = 1", "player = 'one'") + "at_most = 1", "seat number"),
        ((TABLE + "at_most = 1\n") * 2, "2 constraints are named"),
    ],
)
def test_bad_files(tmp_path, text, message):
    (tmp_path / "rules.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        solve(KUHN, constraints=tmp_path / "rules.toml")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("missing.toml", "cannot read"),
        (3, "must be a file's path"),
        (rule(1, "j", "bet", at_most=1), "information set of player 1 'j'; did you mean 'J'"),
        (rule(1, "J chek bet", "call", at_most=1), "did you mean 'J check bet'"),
        (rule(1, "J", "bets", name="x", at_most=1), "'x'.* 'bets'; did you mean 'bet'"),
        (rule(3, "J", "bet", at_most=1), "no player 3"),
        ({"terms": [term(1, "J", "bet"), term(2, "J bet", "call")], "at_most": 1}, "one side"),
        (LinearConstraints(1, np.ones((2, 5)), at_most=1), "5 columns.* 13 sequences"),
        (LinearConstraints(1, np.ones((2, 13)), at_most=[1, 2, 3]), "one for each row"),
        (LinearConstraints(1, np.ones(13)), "needs at_most or at_least"),
        (LinearConstraints(1, np.full(13, np.nan), at_most=1), "must be between"),
        (ConvexConstraint(1, lambda plan: 0.0), "subgradient of length 13"),
        (ConvexConstraint(0, lambda plan: (0.0, plan)), "no player 0"),
    ],
)
def test_bad_constraints(given, message):
    with pytest.raises(InputError, match=message):
        solve(KUHN, constraints=given)


@pytest.mark.parametrize(
    "given",
    [
        LinearConstraints(1, BET_WITH_A_JACK, at_least=0.5),
        LinearConstraints(1, csr_array([-2.0 * BET_WITH_A_JACK, np.zeros(13)]), at_most=[-1, 0]),
        LinearConstraints(1, [BET_WITH_A_JACK - 0.5 * (np.arange(13) == 0)], 0, 0, ["half"]),
    ],
)
@pytest.mark.parametrize("algorithm", ["auto", "ccfr"])
def test_matrices(given, algorithm):
    solution = solve(KUHN, algorithm, constraints=given, gap=1e-3)
    assert (solution.status, solution.lower) == ("optimal", pytest.approx(-1 / 9, abs=1e-3))


@pytest.mark.parametrize("algorithm", ["auto", "ccfr"])
@pytest.mark.parametrize("rules", [[], rule(1, "J", "bet", at_most=np.inf)])
def test_constraints_that_say_nothing(rules, algorithm):
    solution = solve(KUHN, algorithm, constraints=rules, gap=1e-3)
    assert solution.lower == pytest.approx(-1 / 18, abs=1e-3)


@pytest.mark.parametrize("conflict", [[], [rule(2, "Q bet", "call", at_most=0.7)]])
def test_a_solution_proves_its_own_bounds(conflict):
    rules = [rule(1, "J", "bet", at_least=0.5), rule(2, "Q bet", "call", at_least=0.9), *conflict]
    solution = solve(KUHN, "constrained-lp:infeasible=relax", constraints=rules)
    problem = Problem.of(KUHN, constraints=stated_constraints(solution.details))
    lower = guarantee(lagrangian_problem(problem, solution.details), solution.team_strategy)
    upper = -guarantee(
        lagrangian_problem(problem.swapped(), solution.details), solution.opponent_strategy
    )
    assert (lower, upper) == pytest.approx((solution.lower, solution.upper))


def test_bounds_that_rest_on_a_function_cannot_be_recomputed():
    rules = ConvexConstraint(2, lambda plan: (plan[1] - 0.5, np.arange(13) == 1))
    details = solve(KUHN, constraints=rules, gap=0.1).details
    problem = Problem.of(KUHN, constraints=stated_constraints(details))
    assert lagrangian_problem(problem, details) is None
    assert lagrangian_problem(problem.swapped(), details) is not None


def test_sides_that_are_not_opposed_are_refused():
    with pytest.raises(InputError, match="not zero-sum"):
        solve(replace(KUHN, payoffs=np.abs(KUHN.payoffs)))
