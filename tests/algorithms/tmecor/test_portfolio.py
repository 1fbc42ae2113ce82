"""The portfolio's rule, and the settings and records by which users steer and read it."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from algorithms import solve
from algorithms.auto.solve import auto
from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.oracles.portfolio.method import Query, Workspace
from algorithms.oracles.portfolio.scheduler import Portfolio
from algorithms.oracles.portfolio.table import EXACT, HEURISTICS, Selection
from algorithms.registry import choose
from algorithms.runtime.context import Context, Stop
from games import InputError, load
from tests.algorithms.checks import CopyingPool, contested
from tests.bulk import examples
from tests.random_games import normal_form_value, random_game

EAGER = "effort=300,seeding=1"  # so that the heuristics run even on the smallest games


@pytest.mark.bulk
@pytest.mark.parametrize("exact", EXACT)
@pytest.mark.parametrize("heuristics", ["all", "none"])
@examples(10)
@given(st.integers(0, 10**6), st.sampled_from([(3, 3), (4, 4), (4, "2,4")]), st.floats(0, 1))
def test_every_method_keeps_the_value(exact, heuristics, seed, seats, seen):
    game = random_game(seed, seats[0], seen=seen)
    algorithm = f"auto:exact={exact},heuristics={heuristics},{EAGER}"
    solution = solve(game, algorithm, opponent=seats[1])
    assume(solution.status != "unsupported")
    value = normal_form_value(Problem.of(game, seats[1]))
    assert (solution.status, solution.upper_check) == ("optimal", "confirmed")
    assert all(step.lower - 1e-8 <= value <= step.upper + 1e-8 for step in solution.trace)


@pytest.mark.parametrize("name", [*EXACT, *HEURISTICS])
def test_a_chosen_method_runs_and_no_other(name):
    chosen = ("subset", name) if name in HEURISTICS else (name, "none")
    solution = solve("kuhn", f"auto:exact={chosen[0]},heuristics={chosen[1]},{EAGER}")
    assert (solution.status, solution.lower) == ("optimal", pytest.approx(-1 / 24, abs=1e-6))
    methods = solution.details["methods"]
    assert set(methods) & {*EXACT, *HEURISTICS} == set(chosen) - {"none"}
    assert set(methods[name]) == {"calls", "seconds", "work", "wins"}
    assert min(methods[name][key] for key in ("calls", "seconds", "work")) > 0
    assert sum(method["seconds"] for method in methods.values()) <= solution.seconds


@pytest.mark.parametrize(("seed", "opponent"), [(0, 4), (3, "2,4")])
def test_the_heuristics_share_a_pool(seed, opponent):
    problem, context = contested(seed, 4, opponent), Context(pool=CopyingPool(2))
    with pytest.raises(Stop):
        auto(problem, context, "tmecor", exact="subset", effort=1000, seeding=1)
    assert context.closed
    assert context.lower - 1e-8 <= normal_form_value(problem) <= context.upper + 1e-8
    assert set(HEURISTICS) <= set(context.details["methods"])


def test_a_search_that_does_not_answer_gives_way_to_the_subset_program():
    team, context = TermGame.of(Problem.of(load("kuhn:ranks=13"))).team, Context()
    workspace = Workspace(team, context, Selection(("subset", "branching")))
    objective = np.random.default_rng(0).normal(size=team.terms)
    query = Portfolio(workspace, recorded=True).answer(Query(team, objective))
    work = {name: method["work"] for name, method in context.details["methods"].items()}
    assert query.proven_by == "subset"
    assert 0 < work["branching"] < 0.2 * work["subset"]


def test_a_method_that_cannot_take_the_team_says_so():
    solution = solve("kuhn:players=4,ranks=5", "auto:exact=branching")
    assert solution.status == "unsupported"
    assert "only a pair" in solution.message


def test_the_log_names_each_choice_and_the_method_behind_each_bound(capsys):
    solve("kuhn:ranks=5", "auto:exact=subset", verbose=True)
    log = capsys.readouterr().err
    for words in ("round 1: regret master", "seats 1,2: subset", "plan, proven by subset"):
        assert words in log


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("auto:master=vertex+regret+proximal,effort=1", "auto"),
        ("auto:master=vertex+regret", "auto:master=no-proximal"),
        (
            "auto:heuristics=NO-local, exact=subset + dag",
            "auto:exact=dag+subset,heuristics=no-local",
        ),
        ("auto:heuristics=none", "auto:heuristics=none"),
    ],
)
def test_settings_have_one_spelling(given, name):
    assert choose(given).name == name


@pytest.mark.parametrize("setting", ["exact=none", "master=simplex", "exact=dag+no-subset"])
def test_a_bad_setting_is_refused_with_the_choices(setting):
    with pytest.raises(InputError, match=r"subset|regret"):
        choose(f"auto:{setting}")
