"""Decompose a flow through a belief DAG into a lottery over pure joint plans."""

import numpy as np

from algorithms.model.strategy import PURE, JointPlan
from algorithms.model.terms import Side
from algorithms.numerics import costs
from algorithms.numerics.graph import Graph
from algorithms.numerics.sparse import Indices
from algorithms.oracles.belief_dag.public_states import PublicStates
from algorithms.oracles.belief_dag.store import Rows
from algorithms.runtime import parallel
from games.arrays import Bools, Floats, Ints, frozen
from games.flow import Flow
from games.kernel import kernel

_NEGLIGIBLE = 1e-15  # flow below this is rounding error
_UNTOUCHED_BYTES = 2e9  # the most address space to reserve without first counting the plans


def lottery(
    side: Side, states: PublicStates, edges: Rows, graph: Graph, plan: Floats, tail: float
) -> tuple[Floats, list[JointPlan]]:
    """Return weights and pure joint plans that mix to the flow `plan` [edges of `graph`].

    A probability of up to `tail` may be left out.
    """
    # Each joint plan uses up an edge. The rows that none needs are never touched, so they are free.
    most, size = int(np.count_nonzero(plan)), len(states.parent_sequence)
    most = length(graph, plan, most) if most * size > _UNTOUCHED_BYTES else most
    chosen = np.zeros((most, size), PURE)
    weights = _decompose(graph, plan.copy(), most, tail, edges, states.move_sequence, chosen)
    chosen = chosen[: len(weights)]

    def complete(rows: np.ndarray) -> None:
        for flow, root in zip(side.flows, states.first_sequence.tolist(), strict=False):
            _complete(flow, rows, root)

    parallel.each(
        complete, np.array_split(chosen, parallel.parts(costs.SPARSE_ENTRY * chosen.size))
    )
    return weights, list(zip(*np.split(chosen, states.first_sequence[1:-1], axis=1), strict=True))


def longest(plan: Floats, inflow: Floats) -> int:
    """Return the most joint plans that the lottery for `plan` [edges] can need.

    Each plan uses up an edge, but never the last edge of a belief with `inflow` [beliefs].
    """
    return int(np.count_nonzero(plan) - np.count_nonzero(inflow) + 1)


def length(graph: Graph, plan: Floats, most: int) -> int:
    """Return the number of joint plans in the lottery for `plan`, counted up to `most`."""
    nothing = frozen([])
    return len(
        _decompose(
            graph, plan.copy(), most, 0.0, Rows.empty(False), nothing, np.zeros((0, 0), PURE)
        )
    )


@kernel
def action_flows(states: PublicStates, decides: Bools, edges: Rows, plan: Floats) -> Floats:
    """Return the probability [sequences] that the flow `plan` [edges] prescribes each action.

    Only the moves that `decides` [moves] marks are counted.
    """
    flows, sequence = np.zeros(len(states.parent_sequence)), states.move_sequence
    data, start = edges.data, edges.start
    for edge in range(len(plan)):
        for at in range(start[edge] + 1, start[edge + 1] if plan[edge] else 0):
            flows[sequence[data[at]]] += plan[edge] * decides[data[at]]
    return flows


@kernel
def _decompose(
    graph: Graph,
    left: Floats,
    most: int,
    tail: float,
    prescribed: Rows,
    sequence: Ints,
    chosen: np.ndarray,
) -> Floats:
    """Take pure flows out of `left` [edges] until a `tail` remains, and return their weights.

    Each follows the fullest edges and takes all that is left on one, so a vertex of an LP needs
    few. Edges with only rounding error left do not limit the weight, so each makes progress.
    If `chosen` [plans, sequences] has rows, the moves of each are marked there.
    """
    order, first, edges, first_child, child = graph[:5]
    weights, path, count = np.empty(most), np.zeros(len(order) + 1, np.uint32), 0
    while left[0] > max(tail, _NEGLIGIBLE) and count < most:
        weight, done, end = left[0], 0, 1
        while done < end:
            for item in range(first_child[path[done]], first_child[path[done] + 1]):
                best = edges[first[child[item]]]
                for at in range(first[child[item]] + 1, first[child[item] + 1]):
                    if left[edges[at]] > left[best]:
                        best = edges[at]
                path[end], end = best, end + 1
                if left[best] > _NEGLIGIBLE:
                    weight = min(weight, left[best])
            done += 1
        for edge in path[:end]:
            left[edge] -= weight
            if len(chosen):
                for at in range(prescribed.start[edge] + 1, prescribed.start[edge + 1]):
                    chosen[count, sequence[prescribed.data[at]]] = 1
        weights[count], count = weight, count + 1
    return weights[:count]


@kernel
def _complete(flow: Flow, chosen: np.ndarray, root: int) -> None:
    """Make one member's part of each row of `chosen`, from `root` on, a pure plan.

    They take the first action wherever the team's play rules out a visit.
    """
    for plan in chosen:
        plan[root] = 1
        for decision in range(len(flow.first_edge) - 1):
            start, stop = root + flow.first_edge[decision], root + flow.first_edge[decision + 1]
            missing = plan[root + flow.link_edge[decision]]
            for edge in range(start, stop):
                plan[edge] = min(plan[edge], missing)
                missing -= plan[edge]
            plan[start] += missing


@kernel
def apportioned(graph: Graph, plan: Floats, units: int) -> Floats:
    """Round the flow `plan` [edges] to whole `units` that start at the root, and return it.

    Each decision passes on exactly what it receives, so the result needs at most `units` joint
    plans.
    """
    order, first, edges, first_child, child = graph[:5]
    given, arrived = np.zeros(len(plan)), np.zeros(len(order))
    arrived[0] = units
    for decision in order:
        own: Indices = edges[first[decision] : first[decision + 1]]
        total = share = before = 0.0
        for edge in own:
            total += plan[edge]
        for edge in own[: len(own) * (arrived[decision] > 0)]:
            share += plan[edge]
            given[edge] = np.rint(share / total * arrived[decision]) - before
            before += given[edge]
            for item in range(first_child[edge], first_child[edge + 1]):
                arrived[child[item]] += given[edge]
    return given
