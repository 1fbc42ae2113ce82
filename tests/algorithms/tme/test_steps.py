"""The steps on which the upper bound of TME's `auto` rests."""

import numpy as np
import pytest

from algorithms.auto.tme.branching import Job, grow, root
from algorithms.auto.tme.cloning import cloned_bound
from algorithms.auto.tme.local_search import climb, random_start
from algorithms.auto.tme.parts import joined, split
from algorithms.auto.tme.regions import Regions
from algorithms.auto.tme.relaxation import Relaxation
from algorithms.auto.tme.rows import stacked
from algorithms.auto.tme.simplex import Vertex
from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.runtime.context import Context
from algorithms.tme.setting import guaranteed
from games import load
from games.flow import Flow
from tests.algorithms.checks import contested
from tests.algorithms.tme.oracle import assert_sound, sample, solve
from tests.random_games import random_game


def contains(regions, facets, plan):
    """Whether no facet is negative on the members' concatenated `plan`."""
    for sequence, infoset in enumerate(regions.infoset):
        form = facets[regions.facet[sequence] : regions.facet[sequence + 1]]
        if form @ plan[regions.first[infoset] : regions.first[infoset + 1]] < -1e-12:
            return False
    return True


def test_what_a_plan_guarantees_is_the_sum_over_the_parts():
    counts, rng = [], np.random.default_rng(0)
    for seed in range(60):
        problem = Problem.of(random_game(seed, seen=0.7, chance=0.5, depth=4), 1 + seed % 3)
        counts.append(len(parts := split(game := TermGame.of(problem))))
        plans = [random_start(part.game, rng) for part in parts]
        total = sum(guaranteed(part.game, plan) for part, plan in zip(parts, plans, strict=True))
        assert guaranteed(game, joined(parts, plans)) == pytest.approx(total)
        if len(parts) > 1:
            assert_sound(problem, solution := solve(problem))
            assert solution.status == "optimal"
    assert max(counts) > 2


@pytest.mark.parametrize("actions", [2, 3, 5])
def test_halves_cover_their_region_and_shrink_around_a_behaviour(actions):
    rng, regions = np.random.default_rng(actions), Regions([Flow.sequence_form([actions], [0])])
    target, *others = np.c_[np.ones(200), rng.dirichlet(np.ones(actions), 200)]
    facets = regions.whole
    for _ in range(12 * actions):
        if not regions.choose(facets, target, np.ones(2), np.zeros(len(facets))):
            break
        halves = regions.split(facets, 1, target)
        for plan in others:
            assert any(contains(regions, half, plan) for half in halves)
        facets = next(half for half in halves if contains(regions, half, target))
        others = [plan for plan in others if contains(regions, facets, plan)]
    assert not others


@pytest.mark.bulk
@pytest.mark.parametrize("seats", [(3, 3), (4, 1)], ids=str)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("enough", [0.0, np.inf], ids=["every split tried", "the first taken"])
def test_every_nodes_bound_holds_for_the_plans_in_its_region(seed, seats, enough):
    game, context = TermGame.of(contested(seed, *seats)), Context(seed=seed)
    relaxation = Relaxation(game, context)
    starts = [random_start(game, context.rng) for _ in range(20)]
    plans = starts + [climb(game, start, context)[0].plan for start in starts[:4]]
    growth, closed = root(relaxation, context), -np.inf
    for _ in range(4):
        growth = grow(relaxation, Job(growth.nodes, -np.inf, enough), context)
        closed = max(closed, growth.closed)
    for plan in plans:
        homes = [
            n for n in growth.nodes if contains(relaxation.regions, n.basis.facets, np.hstack(plan))
        ]
        assert min((node.bound for node in homes), default=closed) >= guaranteed(game, plan) - 1e-12


def test_the_slopes_are_those_of_the_weighted_products():
    context = Context()
    relaxation = Relaxation(TermGame.of(contested(0, 4, 1)), context)
    facets, fixed = context.rng.normal(size=len(relaxation.regions.whole)), relaxation.fixed
    columns = context.rng.random(fixed.columns)
    duals = context.rng.random(fixed.rows + relaxation.sequences.shape[1])
    slopes = relaxation.diagnose(facets, Vertex(columns, duals, None))[2]

    def weighted(facets):
        return duals[fixed.rows :] @ relaxation.products(facets).scipy() @ columns

    # Each product is linear in each coefficient, so whole steps give the slopes exactly.
    steps = [weighted(facets + step) - weighted(facets) for step in np.eye(len(facets))]
    assert slopes == pytest.approx(steps, abs=1e-9)


def test_any_duals_give_a_bound():
    (problem, value), context = sample("2v1-2.efg"), Context()
    relaxation = Relaxation(game := TermGame.of(problem), context)
    rows = stacked(relaxation.fixed, relaxation.products(relaxation.regions.whole))
    for size in np.geomspace(1e-4, 10, 50):
        duals = context.rng.normal(0, size, rows.rows)
        assert game.value(relaxation.bound(rows, duals)) >= value


@pytest.mark.parametrize("seed", range(8))
def test_a_clone_bounds_the_value_and_is_no_looser_than_the_root(seed):
    problem = Problem.of(random_game(seed, 3 + seed % 2, max_plans=30))
    game, context = TermGame.of(problem), Context()
    value, relaxed = solve(problem).lower, root(Relaxation(game, context), context)
    loosest = max([relaxed.closed, *(node.bound for node in relaxed.nodes)])
    for member in range(game.team.members):
        bound = cloned_bound(game, member, context)
        assert value - 1e-9 <= game.value(bound) <= game.value(loosest) + 1e-6


def test_a_secret_code_is_worth_nothing_without_a_device():
    solution = solve(Problem.of(load("secret")))
    assert (solution.status, solution.lower) == ("optimal", pytest.approx(0, abs=1e-6))
    assert solution.details["coordination_value"] == pytest.approx([2 / 3] * 2, abs=1e-5)
