"""The dual simplex method and its factors, against HiGHS and dense algebra."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from algorithms.auto.tme import lu
from algorithms.auto.tme.branching import Job, grow, root
from algorithms.auto.tme.relaxation import Relaxation
from algorithms.auto.tme.rows import stacked
from algorithms.auto.tme.simplex import Simplex
from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.numerics.sparse import Sparse
from algorithms.runtime.context import Context
from games import load
from tests.algorithms.checks import contested
from tests.algorithms.tme.oracle import matching


def optimum(relaxation, facets):
    rows = stacked(relaxation.fixed, relaxation.products(facets)).scipy()
    cost, zeros = -np.eye(1, rows.shape[1])[0], np.zeros(rows.shape[0])
    return -linprog(cost, -rows, zeros, rows[[0]], [1.0], bounds=(None, None)).fun


@pytest.mark.parametrize(("size", "density"), [(1, 1.0), (17, 0.2), (40, 1.0), (200, 0.03)])
def test_the_factors_solve_both_ways(size, density):
    rng = np.random.default_rng(size)
    dense = rng.normal(size=(size, size)) * (rng.random((size, size)) < density) + np.eye(size)
    basis, sides, found = rng.permutation(size), rng.normal(size=size), np.empty(size)
    factors = lu.factorised(Sparse.of(csr_array(dense)), basis)
    lu.solve(factors, sides.copy(), found)
    assert dense[basis] @ found == pytest.approx(sides, abs=1e-8)
    lu.express(factors, sides.copy(), found)
    assert found @ dense[basis] == pytest.approx(sides, abs=1e-8)


def test_dependent_rows_have_no_factors():
    matrix = Sparse.of(csr_array([[1.0, 2.0, 0.0], [0.0, 1.0, 1.0], [1.0, 3.0, 1.0]]))
    assert lu.factorised(matrix, np.arange(3)) is None


@pytest.mark.bulk(3)
@pytest.mark.parametrize(
    "problem",
    [
        lambda: Problem.of(load("kuhn:ranks=5")),
        lambda: matching(3, 3),
        *(lambda seed=seed: contested(seed, 3 + seed % 2, 1) for seed in range(6)),
    ],
)
def test_each_nodes_bound_is_the_optimum_of_its_lp(problem):
    context = Context()
    relaxation = Relaxation(TermGame.of(problem()), context)
    nodes = root(relaxation, context).nodes
    assert nodes
    for _ in range(6):
        for node in nodes:
            assert node.bound == pytest.approx(optimum(relaxation, node.basis.facets), abs=1e-7)
        widest = sorted(nodes, key=lambda node: node.bound - node.point.value)[-1:]
        # The first split is taken, since one that is set aside lowers bounds too.
        nodes = grow(relaxation, Job(widest, -np.inf, acceptable_work=np.inf), context).nodes


def test_an_lp_that_is_given_up_still_has_a_bound():
    context = Context()
    relaxation = Relaxation(TermGame.of(Problem.of(load("kuhn:ranks=5"))), context)
    (node,) = root(relaxation, context, Simplex(most_factorisations=1)).nodes
    assert optimum(relaxation, node.basis.facets) + 1e-3 < node.bound < np.inf
