"""Triangle-freeness: when a pair's correlation plans are a polytope of polynomial size."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from algorithms.model.problem import Problem
from games.arrays import Bools, Ints, distinct_columns
from games.flow import Flow


def is_triangle_free(problem: Problem) -> bool | None:
    """Test Definition 2 of Farina et al. 2021. Return None unless the team has two members."""
    if len(problem.team) != 2:
        return None
    if problem.matrix:  # a triangle takes two information sets of each member
        return True
    first, second = flows = problem.flows(problem.team)
    pairs = distinct_columns([problem.game.sequences[player] for player in problem.team])[0]
    rows, columns = connected(flows, pairs).nonzero()
    # A triangle is a connected pair in which each is also connected to a sibling of the other.
    triangles = _repeated(rows, second.link_edge[columns]) & _repeated(
        first.link_edge[rows], columns
    )
    return not triangles.any()


def connected(flows: Sequence[Flow], pairs: Ints) -> csr_array:
    """Return which pairs of two members' decisions lie on one path to a leaf.

    `pairs` [2, any] holds the members' sequences at the leaves.
    """
    first, second = map(_decisions_taken, flows)
    shape = first.shape[0], second.shape[0]
    together = csr_array((np.ones(pairs.shape[1], bool), tuple(pairs)), shape=shape)
    return csr_array(first.T @ together @ second)


def _decisions_taken(flow: Flow) -> csr_array:
    """Whether [sequences, decisions] each sequence passes through each decision."""
    owner = flow.edge_decision
    sequences: np.ndarray = np.arange(1, flow.edges)
    edges = sequences
    steps = [np.empty((2, 0), np.int64)]
    while len(edges):
        steps.append(np.array([sequences, owner[edges]]))
        edges = flow.link_edge[owner[edges]]
        sequences, edges = sequences[edges > 0], edges[edges > 0]
    places = np.hstack(steps)
    shape = flow.edges, flow.decisions
    return csr_array((np.ones(places.shape[1], bool), tuple(places)), shape=shape)


def _repeated(*keys: np.ndarray) -> Bools:
    """Return whether each position's combination of `keys` also occurs at another."""
    group = distinct_columns(keys)[1]
    return np.bincount(group)[group] > 1
