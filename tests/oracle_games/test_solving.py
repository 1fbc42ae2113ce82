"""Games given by their oracles, against the LP of their whole matrix, and oracles with faults."""

import itertools
import json
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import teamgames
from algorithms.auto import double_oracle
from algorithms.model.problem import Problem
from algorithms.registry import choose
from algorithms.run import run
from algorithms.runtime.context import Context, Stop
from algorithms.runtime.limits import Limits
from games import InputError, from_plans, load
from games.oracles import plan_lists
from tests.algorithms.checks import CopyingPool
from tests.harness.running import REPO

ALGORITHMS = ["auto", "double-oracle"]
GUARDS = f"{REPO}/docs/examples/guards.py:game"


def value_of(matrix):
    rows, columns = matrix.shape
    guarantees = np.c_[-matrix.T, np.ones(columns)]
    total, bounds = [[1] * rows + [0]], [(0, None)] * rows + [(None, None)]
    return -linprog([0] * rows + [-1], guarantees, np.zeros(columns), total, [1], bounds).fun


class Matrix:
    """Hand-written oracles of a random matrix."""

    def __init__(self, seed=0, size=(25, 20)):
        self.matrix = np.random.default_rng(seed).normal(size=size)

    def first_plans(self):
        return 0, 0

    def payoffs(self, team, opponent):
        return self.matrix[np.ix_(team, opponent)]

    def team_replies(self, query):
        values = self.matrix[:, query.plans] @ query.probabilities
        return np.argsort(-values)[:3], values.max()

    def opponent_replies(self, query):
        values = query.probabilities @ self.matrix[query.plans, :]
        return np.argsort(values)[:3], values.min()


class Table:
    def __init__(self, table):
        self.table = table

    def __call__(self, *plans):
        return self.table[plans]


def listed(shape, opponents=1, scale=1.0, offset=0.0):
    table = np.random.default_rng(sum(shape)).normal(size=shape) * scale + offset
    game = from_plans([range(size) for size in shape], Table(table), opponents=opponents)
    return load(game), value_of(table.reshape(np.prod(shape[:-opponents]), -1))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    "arguments",
    [
        ((1, 1),),
        ((9, 8, 12),),
        ((4, 3, 5, 6),),
        ((5, 6, 4, 5), 2),
        ((30, 30), 1, 1e3, 1e4),
        ((30, 30), 1, 0.0, 2.0),
    ],
)
def test_lists_of_plans_match_the_whole_lp(algorithm, arguments, monkeypatch):
    monkeypatch.setattr(plan_lists, "_BLOCK", 60)  # so that there are blocks, and local searches
    game, value = listed(*arguments)
    solution = teamgames.solve(game, algorithm, opponent=[seat + 1 for seat in game.sides[1]])
    assert (solution.status, solution.lower_check, solution.upper_check) == (
        ("optimal", "confirmed", "confirmed")
    )
    assert solution.lower == pytest.approx(value, abs=1e-6)
    assert all(s.lower is None or s.lower <= value + 1e-9 for s in solution.trace)
    assert all(s.upper is None or s.upper >= value - 1e-9 for s in solution.trace)


def test_searches_and_payoffs_go_through_the_pool(monkeypatch):
    monkeypatch.setattr(plan_lists, "_BLOCK", 60)
    used = set()

    class Pool(CopyingPool):
        def map(self, function, shared, items):
            used.add(function.__name__)
            return super().map(function, shared, items)

    game, value = listed((9, 8, 12))
    solution = run(teamgames.Problem.of(game), choose("auto"), Limits(1e-6), pool=Pool(6))
    assert (solution.status, used) == ("optimal", {"_search", "_payoffs"})
    assert solution.lower == pytest.approx(value, abs=1e-6)
    assert set(solution.details["methods"]) == {"lp", "payoffs", "quick-search", "exact-search"}


def test_dropping_plans_keeps_the_value():
    oracles = Matrix(size=(300, 25))
    whole, lean = teamgames.solve(oracles), teamgames.Context()
    dropping = double_oracle.Dropping(idle_rounds=1, least_plans=2)
    with pytest.raises(Stop):
        double_oracle.solve(Problem.of(teamgames.load(oracles)), lean, dropping)
    assert lean.closed
    assert lean.lower == pytest.approx(value_of(oracles.matrix), abs=1e-6)
    assert lean.details["plans"][0] < whole.details["plans"][0]


def test_the_textbook_adds_one_plan_a_side_in_each_iteration():
    solution = teamgames.solve(Matrix(), "double-oracle")
    assert max(solution.details["plans"]) <= solution.iterations + 1


class Unproven(Matrix):
    def team_replies(self, query):
        return super().team_replies(query)[0], None


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_search_that_proves_nothing_gives_an_estimate(algorithm, tmp_path):
    game, value = load(Unproven()), value_of(Unproven().matrix)
    solution = teamgames.solve(game, algorithm)
    assert (solution.status, solution.upper) == ("iteration_limit", None)
    assert "team_replies proved no bound" in solution.message
    assert solution.details["upper_estimate"] == pytest.approx(value, abs=1e-6)
    teamgames.save_solution(solution, game, path := tmp_path / "solution.json")
    saved = teamgames.load_solution(path, game)
    verdict = teamgames.verify(game, saved)
    assert (verdict.valid, verdict.upper) == (True, None)
    assert verdict.lower == pytest.approx(value, abs=1e-6)
    assert teamgames.sample(game, saved.opponent_strategy).keys() == {2}


class Overlooking(Matrix):
    """Its first answer takes a poor reply for the best."""

    def team_replies(self, query):
        if len(query.plans) == 1:
            values = self.matrix[:, query.plans[0]]
            return [np.argsort(values)[-2]], np.sort(values)[-2]
        return np.argsort(-self.matrix[:, 0])[:1], None


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_reply_that_contradicts_an_earlier_bound_is_an_error(algorithm):
    solution = teamgames.solve(Overlooking(), algorithm)
    assert (solution.status, solution.upper) == ("error", None)
    assert re.search("team_replies gave the bound .* contradicts it", solution.message)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"payoffs": lambda s, a, b: [0.0]}, r"payoffs must return an array of shape \(1, 1\)"),
        ({"payoffs": lambda s, a, b: [[np.nan]]}, "the payoff of 0 against 0 is nan"),
        ({"team_replies": lambda s, q: [1, 2]}, "team_replies must return a list of plans, and"),
        ({"team_replies": lambda s, q: ([{1}], 0)}, "a plan must be made of"),
        ({"seats": (2, 1)}, "an entry for each of its 2 seats"),
        ({"seats": 3}, "seats must count"),
        ({"first_plans": None}, "lacks first_plans"),
        ({"is_plan": lambda s, seat, plan: plan == 0}, "is not a plan of seat"),
    ],
)
def test_a_fault_in_the_oracles_is_named(fault, cause):
    with pytest.raises(InputError, match=cause):
        teamgames.solve(type("Faulty", (Matrix,), fault)())


@pytest.mark.parametrize(
    ("plans", "payoff", "cause"),
    [
        ([[(1, 2), (1,)], [1]], np.add, "rows of one length"),
        ([[], [1]], np.add, "seat 1 has no plans"),
        ([[1]], np.add, "a seat on each side"),
        ([[(1, 2), (3, 4)], [(1, 2)]], np.add, "must return numbers of shape"),
        ([[1, 2], [1, 3]], lambda a, b: (a * b).sum(), "another payoff alone"),
    ],
)
def test_a_fault_in_the_lists_is_named(plans, payoff, cause):
    with pytest.raises(InputError, match=cause):
        from_plans(plans, payoff)


def test_what_needs_a_tree_says_so(tmp_path):
    game, _ = listed((3, 3, 3))
    solution = teamgames.solve(game)
    for refused in (teamgames.solve(game, "dcg-pure"), teamgames.solve(game, concept="tme")):
        assert refused.status == "unsupported"
        assert "given by its oracles" in refused.message
    for call in (
        lambda: teamgames.export(game, tmp_path / "game.efg"),
        lambda: teamgames.refine(game, solution),
        lambda: teamgames.collusion(game),
        lambda: teamgames.best_response(teamgames.Problem.of(game), solution.team_strategy),
        lambda: teamgames.save_table(solution.team_strategy, game, tmp_path / "table.csv"),
        lambda: teamgames.explain(game, solution).code,
        lambda: teamgames.solve(game, constraints={"terms": []}),
    ):
        with pytest.raises(InputError, match="given by its oracles"):
            call()
    with pytest.raises(InputError, match="written for --opponent 3"):
        teamgames.solve(game, opponent=1)
    assert teamgames.solve("kuhn", "double-oracle").status == "unsupported"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_run_goes_on_from_its_checkpoint(algorithm):
    problem, saved = teamgames.Problem.of(load(Matrix(size=(60, 60)))), []
    first, second = Context(), Context()
    first.checkpoint = lambda name, state: saved.append(pickle.dumps(state()))
    second.restore = lambda name: pickle.loads(saved[-2])
    for context in (first, second):
        with pytest.raises(Stop, match="optimal"):
            choose(algorithm).load()(problem, context)
    assert second.iterations <= 4 < first.iterations
    assert second.lower == pytest.approx(first.lower, abs=1e-6)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_gap_of_zero_ends_at_floating_points_limit(algorithm):
    solution = teamgames.solve(Matrix(size=(60, 60)), algorithm, gap=0)
    assert (solution.stop_reason, solution.recheck) == ("precision", "passed")


def test_a_limit_keeps_true_bounds():
    solution = teamgames.solve(Matrix(), time_limit=1e-9)
    assert solution.status == "time_limit"
    assert solution.lower is None or solution.lower <= value_of(Matrix().matrix)


def test_a_file_verifies_and_a_changed_one_does_not(tmp_path):
    game, value = listed((9, 8, 12))
    teamgames.save_solution(teamgames.solve(game), game, path := tmp_path / "solution.json")
    document, saved = json.loads(path.read_text()), teamgames.load_solution(path, game)
    verdict = teamgames.verify(game, saved)
    assert (document["version"], verdict.valid, verdict.note) == (3, True, "")
    assert (verdict.lower, verdict.upper) == pytest.approx((value, value), abs=1e-6)
    assert teamgames.evaluate(game, document["team_strategy"]) == pytest.approx(value, abs=1e-6)
    assert teamgames.evaluate(game, saved.opponent_strategy, saved.team_strategy) == (
        pytest.approx(-value, abs=1e-6)
    )
    drawn = teamgames.sample(game, saved.team_strategy, seed=1)
    assert (drawn[1], drawn[2]) in saved.team_strategy.plans
    for claim in ({"lower": value + 1e-6}, {"upper": value - 0.01}, {"team_strategy": None}):
        assert not teamgames.verify(game, replace(saved, status="time_limit", **claim)).valid
    with pytest.raises(InputError, match="is not a solution of"):
        teamgames.load_solution(path, listed((9, 8, 12), scale=2.0)[0])
    for change, cause in ({"plans": {"1": 99, "2": 0}}, "99 is not"), ({"probability": 7}, "sum"):
        entries = [document["team_strategy"][0] | change, *document["team_strategy"][1:]]
        path.write_text(json.dumps(document | {"team_strategy": entries}))
        with pytest.raises(InputError, match=cause):
            teamgames.load_solution(path, game)


def test_compress_finds_the_best_of_the_solutions_own_plans():
    game = load(oracles := Matrix(size=(12, 30)))
    solution = teamgames.solve(game)
    small = teamgames.compress(game, solution, 3, time_limit=600)
    for row in small.details["curve"]:
        subsets = itertools.combinations(solution.team_strategy.plans, row["plans"])
        best = max(value_of(oracles.matrix[[*rows]]) for rows in subsets)
        assert row["guarantee"] == pytest.approx(best, abs=1e-6)
    assert len(small.team_strategy.plans) <= 3
    assert teamgames.verify(game, small).valid


def test_a_games_identity_follows_its_code_and_data():
    assert load(Matrix()).content == load(Matrix()).content
    changed = Matrix()
    changed.matrix[5, 5] += 1
    assert load(changed).content != load(Matrix()).content


@pytest.mark.parametrize(
    ("options", "value"),
    [("", -6 / 13), (":steps=5,stay=true", -6 / 11)],
)
def test_guards(options, value):
    solution = teamgames.solve(GUARDS + options)
    assert solution.status == "optimal"
    assert solution.lower <= value <= solution.upper


def test_inspection_has_its_closed_form_value():
    """The watched sites are the m most valuable, each left unwatched so as to lose the same."""
    worth = np.arange(40.0, 0, -1)
    value = -max((m - 8) / (1 / worth[:m]).sum() for m in range(1, 41))
    solution = teamgames.solve(f"{REPO}/docs/examples/inspection.py:Inspection")
    assert solution.lower == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("name", ["guards.py", "inspection.py", "town.csv"])
def test_the_page_shows_the_examples_as_they_are(name):
    text = (REPO / "docs" / "examples" / name).read_text("utf-8")
    page = (REPO / "docs" / "oracle-games.md").read_text("utf-8")
    assert (text if name.endswith(".py") else "".join(text.splitlines(True)[:4])) in page
