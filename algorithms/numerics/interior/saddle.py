"""An interior-point method for a zero-sum game between two flows, with proximal terms.

It finds `x` and `y` at the saddle point of `x @ payoff @ y`, where each side also pays half of
`proximal_weight * (plan - centre) ** 2` on each edge. This is Mehrotra's predictor-corrector
method. Unlike a general solver it starts from the centres, stops at a rough answer, and can be
interrupted at any moment.

The unknowns are *nodes*: a flow for each edge of either side, and a value for each decision.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from algorithms.numerics import costs
from algorithms.numerics.interior.factor import Factor, allocate, factorise, solve
from algorithms.numerics.interior.ordering import minimum_degree
from algorithms.numerics.interior.stages import Task, stages
from algorithms.numerics.sparse import Sparse, combine_rows, symmetric, transposed
from algorithms.runtime import parallel
from games.arrays import Floats, offsets
from games.flow import Flow, back_up_best
from games.kernel import kernel

_REGULARISATION = 1e-8  # in place of the zeros on the diagonal; a step only starts this much off
_MOST_ITERATIONS = 80
_SLICE_STEPS = 2e8  # between checks of the run's limits
_STALLED = 1e-4  # a step this short ends the method
_TO_BOUNDARY = 0.995
_CORRECTORS = 1  # a solve costs nearly as much as a factorisation, so more do not pay
_USUAL_ITERATIONS = 10
# The work of one iteration. A step of the factorisation runs along a dense column; each solve reads
# the factor twice, and two solves are usual; a node is in some two dozen passes over the vectors.
_STEP_WORK = costs.STREAMED_ENTRY
_ENTRY_WORK = 4 * costs.SPARSE_ENTRY
_NODE_WORK = 24 * costs.GRAPH_EDGE


class _System(NamedTuple):
    """The conditions of optimality, with the nodes in their order of elimination.

    They are `matrix @ point + constant + sign * (gradient - slack) = 0`, where `gradient` is
    `proximal_weight * (point - centre)`. All vectors are [nodes].
    """

    matrix: Sparse
    constant: Floats
    sign: Floats  # of the node's entry on the diagonal
    is_edge: np.ndarray  # an edge has a slack, and neither may be negative
    proximal_weight: Floats
    centre: Floats


class Saddle:
    """The saddle-point problem of two flows and a payoff [first's edges, second's edges].

    Making one orders its nodes, which forecasts the `work` and `bytes` of a solve. The ordering
    gives up once a solve would take over `most_work`.
    """

    def __init__(self, flows: Sequence[Flow], payoff: Sparse, most_work: float) -> None:
        self._flows, self._payoff = flows, payoff
        self._start = offsets([f.edges for f in flows] + [f.decisions for f in flows])
        self._entries = _entries(flows[0], flows[1], payoff)
        most_steps = most_work / _USUAL_ITERATIONS / _STEP_WORK
        self._pattern = minimum_degree(symmetric(*self._entries[:3], self._start[-1]), most_steps)
        self.iterations = 0

    @property
    def work(self) -> float:
        """The counted work of a solve, forecast or made; infinite if the ordering gave up."""
        place, first_column, first_row, _, steps = self._pattern
        entries = float(np.diff(first_row) @ np.diff(first_column))
        each = _STEP_WORK * steps + _ENTRY_WORK * entries + _NODE_WORK * len(place)
        return (self.iterations or _USUAL_ITERATIONS) * each

    @property
    def bytes(self) -> float:
        """The memory that the factor will take."""
        pattern = self._pattern
        return 8.0 * (np.diff(pattern.first_row) @ (np.diff(pattern.first_column) + 1))

    def solve(
        self,
        centres: Sequence[Floats],
        proximal_weights: Sequence[Floats],
        exploration: float,
        tolerance: float,
        check: Callable[[], None],
        workers: int = 1,
    ) -> list[Floats]:
        """Return each side's flows [edges], within about `tolerance` of the saddle point's value.

        The start is the centres, with the share `exploration` of each choice made at random.
        The flows are conserved only roughly. If rounding stalls the method they are still usable.
        The factorisations are divided for so many `workers`.
        """
        start, place = self._start, self._pattern.place
        order, (rows, columns, values, constant) = np.argsort(place), self._entries
        sign = np.repeat([1.0, -1.0, -1.0, 1.0], np.diff(start))
        is_edge = np.arange(start[-1]) < start[2]
        is_edge[start[:2]] = False  # a root's flow is 1, which `constant` has taken in
        nothing = np.zeros(start[-1] - start[2])
        proximal_weight, centre = (
            np.concatenate([*parts, nothing]) * is_edge for parts in (proximal_weights, centres)
        )
        system = _System(
            symmetric(place[rows], place[columns], values, start[-1]),
            *(vector[order] for vector in (constant, sign, is_edge, proximal_weight, centre)),
        )
        point, slack = (
            vector[order]
            for vector in self._beginning(centres, proximal_weights, exploration, tolerance)
        )
        factor, groups = allocate(self._pattern), stages(self._pattern, workers)

        def make(diagonal: Floats, task: Task) -> None:
            columns, since, until = task
            while len(columns):
                check()
                made = factorise(
                    factor, system.matrix, diagonal, columns, since, until, _SLICE_STEPS
                )
                columns = columns[made:]

        remaining = 1.0  # of the first residuals
        while self.iterations < _MOST_ITERATIONS:
            diagonal = _diagonal(system, point, slack)
            for tasks in groups:
                parallel.each(partial(make, diagonal), tasks)
            products, length = _iterate(system, factor, point, slack, tolerance / 4)
            self.iterations, remaining = self.iterations + 1, remaining * (1 - length)
            if length < _STALLED:
                break
            if products <= tolerance:
                if remaining < _STALLED:
                    break
                # While the conditions are not yet met, small products prove nothing.
                plans = [f.realize(x) for f, x in zip(self._flows, self._split(point), strict=True)]
                if (
                    np.concatenate(plans) @ self._losses(plans, centres, proximal_weights)[1]
                    <= 2 * tolerance
                ):
                    break
        return self._split(point)

    def _split(self, point: Floats) -> list[Floats]:
        flows = point[self._pattern.place[: self._start[2]]]
        flows[self._start[:2]] = 1.0
        return [flows[: self._start[1]], flows[self._start[1] :]]

    def _losses(
        self, plans: Sequence[Floats], centres: Sequence[Floats], proximal_weights: Sequence[Floats]
    ) -> tuple[Floats, Floats]:
        """Return each decision's best value against `plans`, and what each edge loses of it."""
        gains = combine_rows(self._transposed, plans[1]), -combine_rows(self._payoff, plans[0])
        values, losses = [], []
        for own, (flow, gain) in enumerate(zip(self._flows, gains, strict=True)):
            gain -= proximal_weights[own] * (plans[own] - centres[own])
            back_up_best(flow, gain)
            values.append(np.maximum.reduceat(gain, flow.first_edge[:-1]))
            losses += [np.zeros(1), np.repeat(values[-1], flow.actions) - gain[1:]]
        return np.concatenate(values), np.concatenate(losses)

    @cached_property
    def _transposed(self) -> Sparse:
        return transposed(self._payoff)

    def _beginning(
        self,
        centres: Sequence[Floats],
        proximal_weights: Sequence[Floats],
        exploration: float,
        tolerance: float,
    ) -> tuple[Floats, Floats]:
        """Return a first point and slack: fully mixed plans near the centres, and their values."""
        plans = [
            flow.realize(
                flow.behaviour(centre) + exploration * flow.behaviour(np.zeros(flow.edges))
            )
            for flow, centre in zip(self._flows, centres, strict=True)
        ]
        flows, (values, loss) = (
            np.concatenate(plans),
            self._losses(plans, centres, proximal_weights),
        )
        typical = max(float(flows @ loss), tolerance) / len(flows)
        point = np.concatenate((flows, values))
        slack = np.zeros(len(point))
        slack[: len(flows)] = np.maximum(loss, typical / np.maximum(flows, 1e-30))
        point[self._start[:2]] = slack[self._start[:2]] = 0.0
        return point, slack


@kernel
def _entries(x: Flow, y: Flow, payoff: Sparse) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
    """Return the rows, columns and values of half the matrix, and the constant [nodes]."""
    x_edges, edges = np.int64(x.first_edge[-1]), np.int64(x.first_edge[-1] + y.first_edge[-1])
    room = len(payoff.indices) + edges + len(x.link_edge) + len(y.link_edge)
    rows, columns, values = np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room)
    constant = np.zeros(edges + len(x.first_edge) + len(y.first_edge) - 2)
    count, node = 0, edges
    for row in range(x_edges):
        for at in range(payoff.start[row], payoff.start[row + 1]):
            column = x_edges + payoff.indices[at]
            if row and column > x_edges:
                rows[count], columns[count], values[count] = row, column, -payoff.value[at]
                count += 1
            elif row or column > x_edges:
                constant[row if row else column] -= payoff.value[at]
    for flow, root, sign in ((x, np.int64(0), 1.0), (y, x_edges, -1.0)):
        for decision in range(len(flow.first_edge) - 1):
            for edge in range(flow.first_edge[decision], flow.first_edge[decision + 1]):
                rows[count], columns[count], values[count] = node, root + edge, sign
                count += 1
            for link in range(flow.first_link[decision], flow.first_link[decision + 1]):
                edge, weight = root + flow.link_edge[link], -sign * flow.link_weight[link]
                if edge == root:
                    constant[node] += weight
                elif rows[count - 1] == node and columns[count - 1] == edge:
                    values[count - 1] += weight
                else:
                    rows[count], columns[count], values[count] = node, edge, weight
                    count += 1
            node += 1
    return rows[:count], columns[:count], values[:count], constant


@kernel
def _diagonal(system: _System, point: Floats, slack: Floats) -> Floats:
    """Return the diagonal [nodes] of the Newton system, which has the `sign` and no zero."""
    diagonal = np.empty(len(point))
    for node in range(len(point)):
        size = (
            system.proximal_weight[node] + slack[node] / point[node]
            if system.is_edge[node]
            else 0.0
        )
        diagonal[node] = system.sign[node] * (size + _REGULARISATION)
    return diagonal


@kernel
def _iterate(
    system: _System, factor: Factor, point: Floats, slack: Floats, least: float
) -> tuple[float, float]:
    """Take one step; return the sum of the products of `point` and `slack`, and the length.

    Both are [nodes], are moved in place, and stay positive on the edges. The step aims for no less
    than `least` of that sum.
    """
    matrix, constant, sign, is_edge, proximal_weight, centre = system
    residual, size = combine_rows(matrix, point), len(point)
    step, slack_step, aim = np.zeros(size), np.zeros(size), np.zeros(size)
    before, edges = 0.0, 0
    for node in range(size):
        residual[node] += constant[node]
        residual[node] += sign[node] * (
            proximal_weight[node] * (point[node] - centre[node]) - slack[node]
        )
        before, edges = before + point[node] * slack[node], edges + is_edge[node]
    after, length, target = before, 0.0, 0.0
    kept, kept_slack, kept_length, kept_after = step.copy(), step.copy(), 0.0, before
    for turn in range(2 + _CORRECTORS):
        for node in range(size):
            if not is_edge[node]:
                step[node] = -residual[node]
                continue
            if turn < 2:  # first towards zero, then towards the target less the first step's error
                aim[node] = target - point[node] * slack[node] - step[node] * slack_step[node]
            else:  # and then away from whatever a longer step would meet (Gondzio 1996)
                trial = min(1.0, 1.5 * length + 0.1)
                met = (point[node] + trial * step[node]) * (slack[node] + trial * slack_step[node])
                aim[node] += max(min(max(met, 0.1 * target), 10 * target) - met, -10 * target)
            step[node] = sign[node] * aim[node] / point[node] - residual[node]
        solve(factor, step)
        steepest = 0.0
        for node in range(size):
            if is_edge[node]:
                slack_step[node] = (aim[node] - slack[node] * step[node]) / point[node]
                steepest = max(steepest, -step[node] / point[node], -slack_step[node] / slack[node])
        length, after = min(1.0, _TO_BOUNDARY / max(steepest, 1e-30)), 0.0
        for node in range(size):
            after += (point[node] + length * step[node]) * (slack[node] + length * slack_step[node])
        if turn == 0:
            target = max(min(after / before, 1.0) ** 3 * before, least) / max(edges, 1)
        elif length > kept_length and np.isfinite(after):
            kept, kept_slack, kept_length, kept_after = (
                step.copy(),
                slack_step.copy(),
                length,
                after,
            )
        if kept_length > 0.9:
            break
    for node in range(size):
        point[node] += kept_length * kept[node]
        slack[node] += kept_length * kept_slack[node]
    return kept_after, kept_length
