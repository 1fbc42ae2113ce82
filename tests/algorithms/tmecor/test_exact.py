"""Each method of the exact best response, against enumeration."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

import harness
from algorithms import solve
from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.oracles.belief_dag.dag import BeliefDag
from algorithms.oracles.belief_dag.public_states import public_states
from algorithms.oracles.exact.arrangement import plan_bits, whole_work
from algorithms.oracles.exact.branching import Branching
from algorithms.oracles.exact.subset.oracle import SubsetOracle
from algorithms.oracles.exact.subset.program import SubsetProgram
from algorithms.oracles.portfolio.oracle import ExactOracle
from algorithms.oracles.portfolio.table import EXACT, Selection
from algorithms.runtime.context import Context, Unsupported
from games import load
from tests.bulk import examples
from tests.random_games import count_plans, joint_reach, random_game

SUITES = Path(harness.__file__).with_name("suites")


def team_of(game):
    return TermGame.of(Problem.of(game)).team


def rearranged(team):
    """The subset program in which the last member decides last."""
    turns = [0] * (team.members - 1) + [1]
    return SubsetOracle(team, Context(), SubsetProgram.of(public_states(team, turns)))


@pytest.mark.parametrize("method", [*EXACT, "all", "rearranged"])
@examples(15)
@given(st.integers(0, 10**6), st.integers(3, 4), st.floats(0, 1))
def test_the_best_plan_and_a_true_bound(method, seed, players, seen):
    team, rng = team_of(random_game(seed, players, seen=seen)), np.random.default_rng(seed)
    selection = Selection(EXACT if method == "all" else (method,))
    oracle = rearranged(team) if method == "rearranged" else ExactOracle(team, Context(), selection)
    try:
        oracle.price(np.zeros(team.terms), 1.0)
    except Unsupported:
        reject()
    for _ in range(3):
        objective = rng.normal(size=team.terms) * (rng.random(team.terms) < 0.8)
        best = (joint_reach(team.flows, team.sequences) @ objective).max()
        assert best - 1e-12 <= oracle.price(objective, best + 1e-5).bound <= best + 1e-5
        found = oracle.price(objective, best - 1e-6)
        assert found.bound >= best - 1e-12
        assert max(objective @ team.reach(p) for p in found.columns) == pytest.approx(best)


def test_branching_that_runs_out_of_work_proves_nothing():
    team = team_of(load("kuhn:ranks=6"))
    objective, search = np.random.default_rng(0).normal(size=team.terms), Branching(team, Context())
    assert search.price(objective, 0.0, 1e-9) == np.inf
    exact = ExactOracle(team, Context()).price(objective, 0.0).bound
    assert search.price(objective, 0.0, np.inf).bound == pytest.approx(exact)


@pytest.mark.parametrize("seed", range(5))
def test_plans_are_counted(seed):
    for player in random_game(seed).players:
        assert 2 ** plan_bits(player.flow) == pytest.approx(count_plans(player.flow))


@pytest.mark.parametrize("spec", ["kuhn:ranks=5", "leduc:ranks=3", "liars-dice:faces=3"])
def test_the_whole_dag_costs_no_more_than_its_estimate(spec):
    dag = BeliefDag(team_of(load(spec)), Context())
    guess = whole_work(dag)
    dag.add_all()
    assert guess / 10 < dag.edge_work[dag.belief_state[dag.edge_belief]].sum() <= guess


def test_a_lopsided_team_needs_only_a_small_program():
    game = load(str(SUITES / "lopsided.efg"))
    assert ExactOracle(team_of(game), Context()).portfolio.workspace.program.whole.steps.sum() < 1e5
    assert solve(game).lower == pytest.approx(0.3097937, abs=1e-6)


@pytest.mark.parametrize(
    "shape", ["types=3-3-2,moves=3-3-2,rounds=1,seen=0", "types=12-1-2,moves=2-3-3,rounds=1"]
)
def test_random_shapes_agree_with_the_lp_over_the_whole_dag(shape):
    game = load(f"{SUITES / 'shapes.py'}:game:{shape}")
    ours, theirs = solve(game), solve(game, "dag-lp")
    assert (ours.status, ours.lower) == ("optimal", pytest.approx(theirs.lower, abs=1e-6))
