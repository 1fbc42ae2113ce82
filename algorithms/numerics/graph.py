"""A strategy space whose edges keep their numbers as it grows, and the passes over it.

It holds what a `Flow` does, in any numbering, and the terms that each edge finishes. A master
takes some of its edges and has them folded into a `Flow`.
"""

from typing import NamedTuple

import numpy as np

from algorithms.numerics import costs
from algorithms.numerics.sparse import Indices, Sparse, signed, transposed
from games.arrays import Bools, Floats, Ints, frozen
from games.backward_induction import backward_induction
from games.flow import Flow
from games.kernel import kernel


class Graph(NamedTuple):
    """A strategy space as a graph of decisions, whose edges lead to decisions and finish terms.

    Decision 0 is the root, and its only edge is edge 0.
    """

    order: Indices  # [decisions], parents first
    first: Indices  # [decisions + 1]: runs of `edge`
    edge: Indices  # each decision's edges
    first_child: Indices  # [edges + 1]: runs of `child`
    child: Indices  # the decisions that each edge leads to
    share: Floats  # of the edge's flow that each child gets; empty if it is always 1
    first_term: Indices  # [edges + 1]: runs of `term`
    term: Indices
    terms: int

    @classmethod
    def of(cls, flow: Flow) -> "Graph":
        """Build the graph of `flow`, in which each edge is a term."""
        links = Sparse(
            np.concatenate(([0], flow.first_link)).astype(np.uint32),
            flow.link_edge.astype(np.uint32),
            flow.link_weight.copy(),
            flow.edges,
        )
        first_child, child, share, _ = transposed(links)
        each = np.arange(flow.edges + 1, dtype=np.uint32)
        return cls(
            np.arange(flow.decisions + 1, dtype=np.uint32),
            np.concatenate(([0], flow.first_edge)).astype(np.uint32),
            each[:-1],
            first_child,
            child,
            share[:0] if flow.is_tree else share,
            each,
            each[:-1],
            flow.edges,
        )

    @property
    def edges(self) -> int:
        """The number of edges, the root's included."""
        return len(self.edge)

    @property
    def work(self) -> float:
        """The counted work of one pass, which reads two runs for each edge, and their items."""
        return costs.SPARSE_ENTRY * (2 * len(self.edge) + len(self.child) + len(self.term))

    def pure(self, chosen: Indices) -> Floats:
        """Return the realization plan that takes the `chosen` edge of each decision."""
        weights = np.zeros(self.edges)
        weights[chosen] = 1.0
        return realize(self, weights, 0.0)[0]

    def folded(self, kept: Bools) -> "Folded":
        """Make a flow of the `kept` edges, which include one of each decision that they lead to."""
        first_edge, edges, children, terms = _fold(self, kept)
        first_link, link_edge, weight, _ = transposed(children)
        starts, links, sources = (
            frozen(a.view(np.int32)) for a in (first_edge, first_link, link_edge)
        )
        return Folded(Flow(starts, links, sources, frozen(weight, np.float64)), kept, edges, terms)


class Folded(NamedTuple):
    """Part of a graph, with each decision that has one edge merged into the edges before it."""

    flow: Flow
    kept: Bools  # [the graph's edges]
    edges: Indices  # the graph's number for each edge of `flow`
    terms: Sparse  # [edges of `flow`, terms]


@kernel
def grouped(owner: Ints, groups: int) -> tuple[Indices, Indices]:
    """Sort items by their `owner` [items]; return the runs [groups + 1] and the items in them."""
    first, items = np.zeros(groups + 2, np.uint32), np.empty(len(owner), np.uint32)
    for group in owner:
        first[group + 2] += 1
    for group in range(groups):
        first[group + 2] += first[group + 1]
    for item in range(len(owner)):
        items[first[owner[item] + 1]] = item
        first[owner[item] + 1] += 1
    return first[:-1], items


def best_edges(graph: Graph, objective: Floats, favoured: Bools) -> tuple[Floats, Indices]:
    """Return the most that `objective` [terms] pays from each decision, and by which edge.

    Both results are [decisions]. Ties go to the `favoured` [edges].
    """
    numbering = graph.order, graph.edge
    contents = graph.first_term, graph.term, graph.first_child, graph.child, graph.share
    return backward_induction(graph.first, objective, None, numbering, contents, favoured)


@kernel
def realize(graph: Graph, weights: Floats, least: float) -> tuple[Floats, Floats, Floats]:
    """Return the flow on each edge, decision and term, for play in proportion to `weights`.

    `weights` is [edges]. An edge that would carry no more than `least` is left out, unless it is
    its decision's fullest. So each decision passes on all the flow that it receives.
    """
    order, first, edges, first_child, child, share, first_term, term, terms = graph
    plan, inflow, reach = np.zeros(len(edges)), np.zeros(len(order)), np.zeros(terms)
    inflow[0] = 1.0
    for decision in order:
        if inflow[decision] == 0:
            continue
        total, kept, fullest = 0.0, 0.0, edges[first[decision]]
        for at in range(first[decision], first[decision + 1]):
            total += weights[edges[at]]
            if weights[edges[at]] > weights[fullest]:
                fullest = edges[at]
        floor = least * total / inflow[decision]
        for at in range(first[decision], first[decision + 1]):
            if weights[edges[at]] > floor:
                kept += weights[edges[at]]
        for at in range(first[decision], first[decision + 1]):
            edge = edges[at]
            if weights[edge] > floor:
                flow = inflow[decision] * (weights[edge] / kept)
            elif kept == 0 and edge == fullest:
                flow = inflow[decision]
            else:
                continue
            plan[edge] = flow
            for item in range(first_term[edge], first_term[edge + 1]):
                reach[term[item]] += flow
            for item in range(first_child[edge], first_child[edge + 1]):
                inflow[child[item]] += flow * (share[item] if len(share) else 1.0)
    return plan, inflow, reach


@kernel
def completed(graph: Graph, wanted: Bools, best: Indices, sources: Bools) -> Bools:
    """Mark the `wanted` edges that can be reached, and the `best` onward from each of `sources`.

    `wanted` and the result are [edges]; `best` and `sources` are [decisions]. Any other decision
    that is reached and has no wanted edge gets its best too, so every reached decision has an edge.
    """
    order, first, edges, first_child, child = graph[:5]
    kept, reached = np.zeros(len(edges), np.bool_), np.zeros(len(order), np.bool_)
    following = sources.copy()
    reached[0] = True
    for decision in order:
        if not reached[decision]:
            continue
        covered = False
        for at in range(first[decision], first[decision + 1]):
            covered |= wanted[edges[at]]
        for at in range(first[decision], first[decision + 1]):
            edge = edges[at]
            follows = edge == best[decision] and (following[decision] or not covered)
            if wanted[edge] or follows:
                kept[edge] = True
                for item in range(first_child[edge], first_child[edge + 1]):
                    reached[child[item]] = True
                    following[child[item]] |= follows
    return kept


@kernel
def _fold(graph: Graph, kept: Bools) -> tuple[Indices, Indices, Sparse, Sparse]:
    """Return the folded flow's runs of edges, their old numbers, and their children and terms.

    `kept` is [edges]. Every decision that remains has at least two kept edges, except that a graph
    with shares is not folded: an edge can reach one of its decisions by many paths.
    """
    order, first, edges, first_child, child, share, first_term, term, terms = graph
    number, only = np.full(len(order), -1, np.int32), np.zeros(len(order), np.uint32)
    first_edge, chosen = np.ones(len(order) + 1, np.uint32), np.zeros(len(edges), np.uint32)
    decisions, count = 0, 1
    for decision in order[1:]:
        before = count
        for at in range(first[decision], first[decision + 1]):
            if kept[edges[at]]:
                chosen[count] = only[decision] = edges[at]
                count += 1
        if count > before + (len(share) == 0):
            number[decision], first_edge[decisions + 1] = decisions, count
            decisions += 1
        else:
            count = before
    # Each edge is walked twice: to count what it gathers, and to write that down.
    links, ends = np.zeros(count + 1, np.uint32), np.zeros(count + 1, np.uint32)
    stack = np.empty(len(order) + 1, np.uint32)
    link, weight, finished = np.empty(0, np.uint32), np.empty(0), np.empty(0, np.uint32)
    for writing in range(2):
        linked = ended = 0
        for new in range(count):
            stack[0], top = chosen[new], 1
            while top:
                top -= 1
                edge = stack[top]
                if writing:
                    for item in range(first_term[edge], first_term[edge + 1]):
                        finished[np.uint64(ended)] = term[item]
                        ended += 1
                else:
                    ended += signed(first_term[edge + 1] - first_term[edge])
                for item in range(first_child[edge], first_child[edge + 1]):
                    if number[child[item]] < 0:
                        stack[top] = only[child[item]]
                        top += 1
                        continue
                    if writing:
                        link[linked] = number[child[item]]
                        weight[linked] = share[item] if len(share) else 1.0
                    linked += 1
            links[new + 1], ends[new + 1] = linked, ended
        if not writing:
            link, weight = np.empty(linked, np.uint32), np.empty(linked)
            finished = np.empty(ended, np.uint32)
    return (
        first_edge[: decisions + 1],
        chosen[:count],
        Sparse(links, link, weight, decisions),
        Sparse(ends, finished, np.ones(len(finished)), terms),
    )
