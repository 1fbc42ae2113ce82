"""The sparse kernels, the factorisation and the interior-point method, against SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.numerics.interior.factor import allocate, factorise, solve
from algorithms.numerics.interior.ordering import minimum_degree
from algorithms.numerics.interior.saddle import Saddle
from algorithms.numerics.interior.stages import stages
from algorithms.numerics.sparse import Sparse, combine_rows, product, symmetric, transposed
from algorithms.runtime import parallel
from games import load
from tests.bulk import examples
from tests.random_games import normal_form_value, random_game

quick = examples(40)
sizes = st.integers(1, 40)


def random_matrix(rng, rows, columns, density):
    entries = rng.integers(-2, 3, (rows, columns)) * (rng.random((rows, columns)) < density)
    return sparse.csr_array(entries.astype(float))


@quick
@given(st.integers(0, 10**6), sizes, sizes, sizes, st.floats(0, 1))
def test_products(seed, rows, middle, columns, density):
    rng = np.random.default_rng(seed)
    left = random_matrix(rng, rows, middle, density)
    right = random_matrix(rng, middle, columns, density)
    found = product(Sparse.of(left), Sparse.of(right))
    assert found.value.all()
    assert (transposed(found).scipy().toarray() == (left @ right).toarray().T).all()
    weights = rng.normal(size=rows)
    assert combine_rows(Sparse.of(left), weights) == pytest.approx(weights @ left)


@quick
@given(st.integers(0, 10**6), sizes, sizes, st.floats(0, 1), st.sampled_from([0.0, 50.0, np.inf]))
def test_a_quasi_definite_system_is_solved_in_slices_of_any_size(seed, left, right, density, steps):
    rng, size = np.random.default_rng(seed), left + right
    corner = random_matrix(rng, left, right, density**2).tocoo()
    rows, columns = corner.row.astype(np.uint32), (left + corner.col).astype(np.uint32)
    pattern = minimum_degree(symmetric(rows, columns, corner.data, size), np.inf)
    assert sorted(pattern.place) == list(range(size))
    matrix = symmetric(pattern.place[rows], pattern.place[columns], corner.data, size)
    diagonal = np.r_[0.1 + rng.random(left), -0.1 - rng.random(right)][np.argsort(pattern.place)]
    factor, wanted = allocate(pattern), rng.normal(size=size)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parallel, "LEAST_PART", 1e-9)
        groups = stages(pattern, workers=1 + seed % 3)
    for tasks in groups:
        for left_over, since, until in tasks[::-1]:  # a group's tasks may come in any order
            made = 0
            while made < len(left_over):
                made += factorise(factor, matrix, diagonal, left_over[made:], since, until, steps)
    solve(factor, found := wanted.copy())
    assert matrix.scipy() @ found + diagonal * found == pytest.approx(wanted)


def test_the_ordering_keeps_a_grid_sparse_and_gives_up_when_told():
    line = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(40, 40))
    grid = Sparse.of(sparse.csr_array(sparse.kronsum(line, line)))
    steps = minimum_degree(grid, np.inf).steps
    assert steps < 1600 * 40**2 / 2 / 4  # a quarter of what the band would take
    assert minimum_degree(grid, steps / 2).steps == np.inf


def saddle_point(game, weight, tolerance):
    flows = game.team.flows[0], game.opponent.flows[0]
    centres = [flow.uniform() for flow in flows]
    weights = [np.full(flow.edges, weight) for flow in flows]
    saddle = Saddle(flows, Sparse.of(game.payoff), np.inf)
    found = saddle.solve(centres, weights, 0.05, tolerance, lambda: None)
    return flows, centres, [flow.realize(own) for flow, own in zip(flows, found, strict=True)]


@quick
@given(st.integers(0, 10**6))
def test_with_no_proximal_term_it_finds_the_value(seed):
    problem = Problem.of(random_game(seed, 2))
    game = TermGame.of(problem)
    x, y = saddle_point(game, 0.0, 1e-8)[2]
    lower, upper = game.value(game.guarantee(x)), game.value(-game.swapped().guarantee(y))
    assert [lower, upper] == pytest.approx([normal_form_value(problem)] * 2, abs=1e-5)


@pytest.mark.parametrize("spec", ["leduc:players=2", "transit:width=2"])
def test_with_a_proximal_term_neither_side_gains_by_moving(spec):
    game = TermGame.of(Problem.of(load(spec)))
    flows, centres, plans = saddle_point(game, 0.1, 1e-7)
    gains = game.payoff @ plans[1], -plans[0] @ game.payoff
    for flow, centre, plan, gain in zip(flows, centres, plans, gains, strict=True):
        slope = gain - 0.1 * (plan - centre)
        assert flow.best_response(slope)[0] - slope @ plan < 1e-5
