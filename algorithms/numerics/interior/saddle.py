"""An interior-point method for the game between two flows, each held near a centre.

It finds `x` and `y` at the saddle point of `x @ payoff @ y`, where each side also pays half of
`hold * (plan - centre) ** 2` on each edge. This is Mehrotra's predictor-corrector method. Unlike a
general solver it starts from the centres, stops at a rough answer, and can be left at any moment.

The unknowns are *nodes*: a flow for each edge of either side, and a value for each decision.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from algorithms.numerics.interior.factor import Factor, allocate, factorise, solve
from algorithms.numerics.interior.ordering import minimum_degree
from algorithms.numerics.sparse import Sparse, combine_rows, symmetric, transposed
from games.arrays import Floats, offsets
from games.flow import Flow, back_up_best
from games.kernel import kernel

_SOFT = 1e-8  # in place of the zeros on the diagonal; a step only starts this much off
_MOST_ITERATIONS = 80
_SLICE_STEPS = 2e8  # between checks of the run's limits
_STALLED = 1e-4  # a step this short ends the method
_TO_BOUNDARY = 0.995
_CORRECTORS = 1  # a solve costs nearly as much as a factorisation, so more do not pay
_USUAL_ITERATIONS = 10
_SECONDS = 6e-10, 8e-9, 3e-7  # in one iteration, for each step, entry of the factor, and node


class _System(NamedTuple):
    """The conditions of optimality, with the nodes in their order of elimination.

    They are `matrix @ point + constant + sign * (hold * (point - centre) - slack) = 0`.
    """

    matrix: Sparse
    constant: Floats
    sign: Floats  # of the node's entry on the diagonal
    is_edge: np.ndarray  # an edge has a slack, and neither may be negative
    hold: Floats
    centre: Floats


class Saddle:
    """Making one orders the nodes, and gives up if a solve would take over `most_work`."""

    def __init__(self, flows: Sequence[Flow], payoff: Sparse, most_work: float) -> None:
        self._flows, self._payoff = flows, payoff
        self._start = offsets([f.edges for f in flows] + [f.decisions for f in flows])
        self._entries = _entries(flows[0], flows[1], payoff)
        most_steps = most_work / _USUAL_ITERATIONS / _SECONDS[0]
        self._pattern = minimum_degree(symmetric(*self._entries[:3], self._start[-1]), most_steps)
        self.iterations = 0

    @property
    def work(self) -> float:
        """What a solve costs, by the count of its work; infinite if the ordering gave up."""
        place, first_column, first_row, _, steps = self._pattern
        work = np.array([steps, np.diff(first_row) @ np.diff(first_column), len(place)])
        return (self.iterations or _USUAL_ITERATIONS) * float(np.dot(_SECONDS, work))

    @property
    def bytes(self) -> float:
        pattern = self._pattern
        return 8.0 * (np.diff(pattern.first_row) @ (np.diff(pattern.first_column) + 1))

    def solve(
        self,
        centres: Sequence[Floats],
        holds: Sequence[Floats],
        shake: float,
        tolerance: float,
        check: Callable[[], None],
    ) -> list[Floats]:
        """Each side's flows [edges], within about `tolerance` of the saddle point's value.

        The start is the centres, with the share `shake` of each choice made at random.
        The flows are conserved only roughly. If rounding stalls the method they are still usable.
        """
        start, place = self._start, self._pattern.place
        order, (rows, columns, values, constant) = np.argsort(place), self._entries
        sign = np.repeat([1.0, -1.0, -1.0, 1.0], np.diff(start))
        is_edge = np.arange(start[-1]) < start[2]
        is_edge[start[:2]] = False  # a root's flow is 1, which `constant` has taken in
        nothing = np.zeros(start[-1] - start[2])
        hold, centre = (np.concatenate([*parts, nothing]) * is_edge for parts in (holds, centres))
        system = _System(
            symmetric(place[rows], place[columns], values, start[-1]),
            *(vector[order] for vector in (constant, sign, is_edge, hold, centre)),
        )
        point, slack = (
            vector[order] for vector in self._beginning(centres, holds, shake, tolerance)
        )
        factor = allocate(self._pattern)
        remaining = 1.0  # of the first residuals
        while self.iterations < _MOST_ITERATIONS:
            diagonal, column = _diagonal(system, point, slack), 0
            while column < len(point):
                check()
                column = factorise(factor, system.matrix, diagonal, column, _SLICE_STEPS)
            products, length = _iterate(system, factor, point, slack, tolerance / 4)
            self.iterations, remaining = self.iterations + 1, remaining * (1 - length)
            if length < _STALLED:
                break
            if products <= tolerance:
                if remaining < _STALLED:
                    break
                # While the conditions do not yet hold, small products prove nothing.
                plans = [f.realize(x) for f, x in zip(self._flows, self._split(point), strict=True)]
                if np.concatenate(plans) @ self._losses(plans, centres, holds)[1] <= 2 * tolerance:
                    break
        return self._split(point)

    def _split(self, point: Floats) -> list[Floats]:
        flows = point[self._pattern.place[: self._start[2]]]
        flows[self._start[:2]] = 1.0
        return [flows[: self._start[1]], flows[self._start[1] :]]

    def _losses(
        self, plans: Sequence[Floats], centres: Sequence[Floats], holds: Sequence[Floats]
    ) -> tuple[Floats, Floats]:
        """Against `plans`, each decision's best value and what each edge loses of it."""
        gains = combine_rows(self._transposed, plans[1]), -combine_rows(self._payoff, plans[0])
        values, losses = [], []
        for own, (flow, gain) in enumerate(zip(self._flows, gains, strict=True)):
            gain -= holds[own] * (plans[own] - centres[own])
            back_up_best(flow, gain)
            values.append(np.maximum.reduceat(gain, flow.first_edge[:-1]))
            losses += [np.zeros(1), np.repeat(values[-1], flow.actions) - gain[1:]]
        return np.concatenate(values), np.concatenate(losses)

    @cached_property
    def _transposed(self) -> Sparse:
        return transposed(self._payoff)

    def _beginning(
        self, centres: Sequence[Floats], holds: Sequence[Floats], shake: float, tolerance: float
    ) -> tuple[Floats, Floats]:
        """Plans near the centres that play every edge, with the values of their best responses."""
        plans = [
            flow.realize(flow.behaviour(centre) + shake * flow.behaviour(np.zeros(flow.edges)))
            for flow, centre in zip(self._flows, centres, strict=True)
        ]
        flows, (values, loss) = np.concatenate(plans), self._losses(plans, centres, holds)
        typical = max(float(flows @ loss), tolerance) / len(flows)
        point = np.concatenate((flows, values))
        slack = np.zeros(len(point))
        slack[: len(flows)] = np.maximum(loss, typical / np.maximum(flows, 1e-30))
        point[self._start[:2]] = slack[self._start[:2]] = 0.0
        return point, slack


@kernel
def _entries(x: Flow, y: Flow, payoff: Sparse) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
    """The rows, columns and values of one triangle of the matrix, and the constant [nodes]."""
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
    diagonal = np.empty(len(point))
    for node in range(len(point)):
        size = system.hold[node] + slack[node] / point[node] if system.is_edge[node] else 0.0
        diagonal[node] = system.sign[node] * (size + _SOFT)
    return diagonal


@kernel
def _iterate(
    system: _System, factor: Factor, point: Floats, slack: Floats, least: float
) -> tuple[float, float]:
    """Move `point` and `slack`; return their products' sum, and the step's length.

    The step aims for no less than `least` of that sum.
    """
    matrix, constant, sign, is_edge, hold, centre = system
    residual, size = combine_rows(matrix, point), len(point)
    step, slack_step, aim = np.zeros(size), np.zeros(size), np.zeros(size)
    before, edges = 0.0, 0
    for node in range(size):
        residual[node] += constant[node]
        residual[node] += sign[node] * (hold[node] * (point[node] - centre[node]) - slack[node])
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
