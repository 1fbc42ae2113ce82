"""Fold a flow's forced decisions into the edges that lead to them."""

import numpy as np
from scipy.sparse import csr_array

from games.arrays import Ints, Longs, frozen, gather_runs, offsets
from games.flow import Flow
from games.kernel import kernel


def contract(flow: Flow) -> tuple[Flow, csr_array, Longs]:
    """The flow without its one-edge decisions, whose links must all have weight 1.

    Also returns the matrix `M` [old edges, new edges] that turns a new plan `x` into the old plan
    `M @ x`, and the old number of each new edge. Most beliefs of a restricted DAG have one edge.
    """
    start, owner = _owners(flow)
    branching = flow.actions > 1
    links, decision = gather_runs(flow.first_link, np.flatnonzero(branching))
    items, link = gather_runs(start, flow.link_edge[links])
    contracted = Flow(
        frozen(offsets(flow.actions[branching]) + 1),
        frozen(offsets(np.bincount(decision[link], minlength=branching.sum()))),
        frozen(owner[items]),
        frozen(np.ones(len(items)), np.float64),
    )
    spread = csr_array((np.ones(len(owner)), owner, start), shape=(flow.edges, contracted.edges))
    return contracted, spread, np.flatnonzero(np.r_[True, np.repeat(branching, flow.actions)])


@kernel
def _owners(flow: Flow) -> tuple[Longs, Ints]:
    """For each edge, as runs, the new edges whose flows add up to its own."""
    start = np.zeros(flow.first_edge[-1] + 1, np.int64)
    start[1] = 1
    for decision in range(len(flow.first_edge) - 1):
        first, last = flow.first_edge[decision], flow.first_edge[decision + 1]
        inherited = 0
        for link in range(flow.first_link[decision], flow.first_link[decision + 1]):
            inherited += start[flow.link_edge[link] + 1] - start[flow.link_edge[link]]
        for edge in range(first, last):
            start[edge + 1] = start[edge] + (inherited if last - first == 1 else 1)
    owner, at, count = np.zeros(start[-1], np.int32), 1, 1
    for decision in range(len(flow.first_edge) - 1):
        actions = flow.first_edge[decision + 1] - flow.first_edge[decision]
        for _ in range(actions if actions > 1 else 0):
            owner[at] = count
            at, count = at + 1, count + 1
        for link in range(flow.first_link[decision], flow.first_link[decision + 1]):
            parent = flow.link_edge[link]
            for item in range(start[parent], start[parent + 1] if actions == 1 else 0):
                owner[at] = owner[item]
                at += 1
    return start, owner
