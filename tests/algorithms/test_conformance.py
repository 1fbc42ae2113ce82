"""Every registered TMECor algorithm, against the full normal-form LP."""

import itertools
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

from algorithms.model.problem import Problem
from algorithms.oracles.exact.mips.oracle import MipOracle
from algorithms.registry import ENTRIES, choose
from algorithms.run import run
from algorithms.runtime.context import Context
from algorithms.runtime.limits import Limits
from games import load
from games.arrays import frozen
from tests.algorithms.checks import (
    CopyingPool,
    assert_honest,
    contested,
    random_tree,
    signalling_game,
)
from tests.algorithms.solvers import needs_gurobi, on_gurobi
from tests.random_games import normal_form_value
from tests.reference import DATA

# The opponent's model is a game of its own, so this has another value than the one tested here.
# The double oracle takes no game with a tree.
_OTHER_PROBLEM = {"counter-strategy", "double-oracle"}
REGISTERED = [
    name for name, e in ENTRIES.items() if "tmecor" in e.concepts and name not in _OTHER_PROBLEM
]
VARIANTS = [
    "cmb:associated=false",
    "cmb:hybrid=false,relax=true",
    "cmb:art=false",
    "cmb:recursive=true,solver=scip",
    "cg-seeded:seeding=0,pool=false",
    "cg-2random:oracle=subset,seeding=3",
    "cg-2random:relax=true,solver=scip",
    "dcg-2random:relax=true",
    "dcg-pure:oracle=layered",
    "dcg-pure:oracle=f18,relax=true",
    "support:solver=scip",
    "c18:presolve=true",
    "dag-lp:presolve=true",
    "cg-seeded:seeding=9,updates=alternating,mip_presolve=on",
    "f18:mip_presolve=off",
]
ON_GUROBI = [f"{name}:solver=gurobi" for name in ("dcg-pure", "c18", "f18", "cmb", "support")]
ON_GUROBI += ["cg-2random:solver=gurobi,pool=true,mip_presolve=on"]
# These converge only in the limit. Every other algorithm must close a gap of 1e-6.
LOOSE_GAPS = {"ftp": 0.2, "cfr": 0.1, "cfr-plus": 0.01, "pcfr-plus": 0.01, "ccfr": 0.01}


def _named(spec, opponent=None):
    return lambda: Problem.of(load(spec), opponent)


def _rescaled(factor, offset):
    problem = contested(1, 3, 2)
    return replace(problem, payoff=frozen(problem.payoff * factor + offset, float))


PROBLEMS = {
    "kuhn for two": _named("kuhn:players=2"),
    "kuhn": _named("kuhn:ranks=3,team=passive"),
    "goofspiel": _named("goofspiel:ranks=2", 1),
    "liars-dice": _named("liars-dice:players=4,faces=1", 2),
    "no choices": _named("kuhn:bets=0"),
    "file 2v1": _named(DATA / "team/2v1-2.efg", 3),
    "file 3v1": _named(DATA / "team/3v1-1.efg", 2),
    "file 2v2": _named(DATA / "team/2v2-1.efg", (2, 4)),
    "random 1v1": lambda: contested(0, 2, 1),
    "random 2v1": lambda: contested(0, 3, 3),
    "random 3v1": lambda: contested(0, 4, 1),
    "random 1v2": lambda: contested(0, 3, (1, 3)),
    "random 2v2": lambda: contested(0, 4, (3, 4)),
    "signalling 2v1": lambda: contested(0, 3, 2, signalling_game),
    "signalling 3v1": lambda: contested(0, 4, 4, signalling_game),
    "signalling 2v2": lambda: contested(0, 4, (1, 3), signalling_game),
    "only losses": lambda: _rescaled(3.0, -100.0),
    "constant": lambda: _rescaled(0.0, 2.0),
}


@cache
def solved(name):
    problem = PROBLEMS[name]()
    return problem, normal_form_value(problem)


def attempt(algorithm, problem, **settings):
    def give_up(step):
        assert next(steps) < 2000, "it does not converge"

    steps, gap = itertools.count(), LOOSE_GAPS.get(algorithm.partition(":")[0], 1e-6)
    return run(problem, choose(algorithm, "tmecor"), Limits(gap), on_step=give_up, **settings)


def must_take(algorithm, problem):
    """Whether the registry promises that the algorithm takes such sides."""
    takes = ENTRIES[algorithm.partition(":")[0]].takes
    if takes.startswith("two players"):
        return len(problem.game.players) == 2
    if takes.startswith("a team of any size"):
        return len(problem.opponents) == 1 or takes.endswith("or a team")
    return takes == "every game"


def assert_conforms(algorithm, problem, value, **settings):
    solution = attempt(algorithm, problem, **settings)
    if solution.status == "unsupported":
        assert solution.message
        assert not must_take(algorithm, problem)
    else:
        assert solution.status == "optimal", solution.message
        assert_honest(problem, solution, value)


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("algorithm", REGISTERED)
def test_every_bound_holds_and_the_gap_closes(algorithm, name):
    assert_conforms(algorithm, *solved(name))


@pytest.mark.bulk
@pytest.mark.parametrize("name", ["no choices", "only losses", "signalling 2v1", "file 3v1"])
@pytest.mark.parametrize("algorithm", [*VARIANTS, *map(on_gurobi, ON_GUROBI)])
def test_parts_mix_freely(algorithm, name):
    assert_conforms(algorithm, *solved(name))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 6))
@pytest.mark.parametrize("make", [random_tree, signalling_game])
@pytest.mark.parametrize(
    ("players", "opponent"),
    [(3, 1), (4, 3), (5, 2), (3, (2, 3)), (4, (1, 3)), (5, (2, 4))],
    ids=str,
)
def test_on_many_more_random_games(players, opponent, make, seed):
    problem = contested(seed, players, opponent, make)
    value = normal_form_value(problem)
    for algorithm in REGISTERED + VARIANTS:
        assert_conforms(algorithm, problem, value, seed=seed)


@pytest.mark.slow
@needs_gurobi
@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("algorithm", ON_GUROBI)
def test_every_bound_holds_on_gurobi(algorithm, name):
    assert_conforms(algorithm, *solved(name))


TEAM_CASES = [
    *((name, "file 2v1") for name in REGISTERED if ENTRIES[name].takes.startswith("a team")),
    ("auto", "file 2v1"),
    ("triangle-free-lp", "goofspiel"),
    ("dcg-pure:solver=scip", "file 2v1"),
    on_gurobi("dcg-pure:solver=gurobi", "file 2v1"),
    *((name, "file 2v2") for name in ("auto", "dag-lp", "dag-cfr")),
]


@pytest.mark.parametrize(("algorithm", "name"), TEAM_CASES)
def test_a_run_stopped_at_any_point_has_both_strategies(algorithm, name, monkeypatch):
    problem, value = solved(name)
    ask = Context.reason_to_stop

    def interrupt_in_the_end(context):
        context.interrupted |= next(asked) >= patience
        return ask(context)

    monkeypatch.setattr(Context, "reason_to_stop", interrupt_in_the_end)
    statuses = set()
    for patience in (0, 1, 2, 3, 5, 9, 17, 33):  # noqa: B007
        asked = itertools.count()
        solution = attempt(algorithm, problem)
        statuses.add(solution.status)
        assert_honest(problem, solution, value)
    assert {"time_limit"} <= statuses <= {"time_limit", "optimal"}


@pytest.mark.parametrize(("algorithm", "name"), TEAM_CASES)
def test_a_seed_fixes_the_result(algorithm, name):
    first, second = (attempt(algorithm, solved(name)[0], seed=7) for _ in range(2))
    assert [(s.lower, s.upper) for s in first.trace] == [(s.lower, s.upper) for s in second.trace]
    assert np.array_equal(first.team_strategy.probabilities, second.team_strategy.probabilities)


@pytest.mark.parametrize("workers", [2, 4])
@pytest.mark.parametrize(
    "algorithm", ["dcg-pure", "cg-2random", "c18", "f18:solver=scip", "cg-seeded:seeding=9"]
)
def test_work_goes_out_to_several_workers(algorithm, workers, monkeypatch):
    monkeypatch.setattr(
        "algorithms.baselines.oracles.MipOracle", partial(MipOracle, split_columns=0)
    )
    pool = CopyingPool(workers)
    assert_conforms(algorithm, *solved("file 2v1"), pool=pool)
    assert pool.items >= 2
