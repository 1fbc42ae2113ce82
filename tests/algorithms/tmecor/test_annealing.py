"""Annealing's plans against enumeration."""

import numpy as np
import pytest
from hypothesis import given

from algorithms.oracles.heuristic.annealing import Annealing
from algorithms.oracles.heuristic.local_search import LocalSearch
from algorithms.runtime.context import Context
from tests.algorithms.checks import CopyingPool
from tests.algorithms.tmecor.test_relaxation import SHAPES, frustrating, shaped, teams
from tests.bulk import examples
from tests.random_games import joint_reach, pure_plans


def searches(team, workers=1):
    context = Context(pool=CopyingPool(workers))
    search = LocalSearch(team, context.pool, context.rng)
    return search, Annealing(search, context)


@examples(15)
@given(teams())
def test_plans_are_pure_best_first_and_the_same_on_any_pool(case):
    team, rng = case
    objective = rng.normal(size=team.terms) * (rng.random(team.terms) < 0.7)
    good = rng.random((2, sum(flow.edges for flow in team.flows)))
    alone, shared = (searches(team, workers)[1].plans(objective, good, 6) for workers in (1, 3))
    for plan in alone:
        for flow, own in zip(team.flows, plan, strict=True):
            assert (pure_plans(flow) == own).all(axis=1).any()
    values = [team.reach(plan) @ objective for plan in alone]
    assert values
    assert (np.diff(values) < 1e-12).all()
    np.testing.assert_array_equal(*([np.hstack(p) for p in plans] for plans in (alone, shared)))


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_it_finds_the_best_convention_where_local_search_keeps_a_worse_one(scale):
    rng, stuck = np.random.default_rng(0), 0
    for shape in SHAPES:
        team = shaped(shape)
        objective = scale * frustrating(team, rng)
        best = (joint_reach(team.flows, team.sequences) @ objective).max()
        search, annealing = searches(team)
        starts = rng.random((8, search.forms.first_sequence[-1]))
        values, optima = search.improve(objective, starts)
        stuck += values[-1] < 0.99 * best
        plan = annealing.plans(objective, optima[-1:], 128)[0]
        assert team.reach(plan) @ objective == pytest.approx(best)
    assert stuck
