"""The sparse LU factors of a simplex basis, and solves with them."""

from typing import NamedTuple

import numpy as np

from algorithms.auto.tme.tolerances import NEGLIGIBLE, NOISE
from algorithms.numerics.sparse import Indices, Sparse, transposed, unsigned
from games.arrays import Floats, Longs
from games.kernel import kernel

_THRESHOLD = 0.1  # the least pivot, as a share of its row's largest entry
_RUN = 16  # steps that are passed over together if none of them touches a row


class Factors(NamedTuple):
    """The LU factors of a basis: `basis = (I + lower) @ (pivots + upper)`.

    Step `i` of the elimination has the pivot of row `i`.
    """

    lower: Sparse
    lower_by_column: Sparse
    upper: Sparse
    column: Indices  # [steps]: where each pivot is
    inverse: Floats  # [steps]: of each pivot


def factorised(matrix: Sparse, basis: Longs) -> Factors | None:
    """Factorise the rows `basis` of `matrix`, or return None if they are dependent.

    Give the shortest rows first. In a region's LP those are nearly triangular, so that the fill
    stays within the opponent's few long ones.
    """
    size, room = len(basis), matrix.entries + 2 * len(basis)
    column, inverse = np.zeros(size, np.uint32), np.zeros(size)
    while True:
        lower, upper = (
            Sparse(np.zeros(size + 1, np.uint32), np.empty(room, np.uint32), np.empty(room), size)
            for _ in range(2)
        )
        if _eliminate(matrix, basis, lower, upper, column, inverse):
            break
        room *= 2
    if not inverse[-1]:
        return None
    lower, upper = (m._replace(indices=m.indices[: m.start[-1]]) for m in (lower, upper))
    return Factors(lower, transposed(lower), upper, column, inverse)


@kernel
def _eliminate(
    matrix: Sparse, basis: Longs, lower: Sparse, upper: Sparse, column: Indices, inverse: Floats
) -> bool:
    """Fill in the factors up to the first row with no pivot; return False if they have no room.

    `basis`, `column` and `inverse` are [steps]. After step `i`, the first `i + 1` rows of the basis
    equal those of the factors' product, and `work` is zero again.
    """
    size, (start, index, value, _) = len(basis), matrix
    (l_start, l_index, l_value, _), (u_start, u_index, u_value, _) = lower, upper
    counts, step_of = np.zeros(size, np.uint32), np.empty(size, np.uint32)
    for row in basis:
        for at in range(start[row], start[row + 1]):
            counts[index[at]] += 1
    step_of[:] = size + _RUN  # for a column with no pivot yet
    work, due = np.zeros(size), np.zeros(size // _RUN + 2, np.uint32)
    seen, met = np.zeros(size, np.uint32), np.empty(size + 1, np.uint32)
    l_end, u_end, one = unsigned(0), unsigned(0), unsigned(1)
    for step in range(size):
        if max(l_end, u_end) + size > len(l_index):
            return False
        found, mark = unsigned(0), step + 1
        for at in range(start[basis[step]], start[basis[step] + 1]):
            target = index[at]
            work[target], seen[target], met[found] = value[at], mark, target
            due[step_of[target] // _RUN], found = mark, found + one
        for run in range((step + _RUN - 1) // _RUN):
            if due[run] != mark:
                continue
            for earlier in range(unsigned(run * _RUN), unsigned(min(step, (run + 1) * _RUN))):
                entry = work[column[earlier]]
                if abs(entry) > NOISE:
                    factor = entry * inverse[earlier]
                    l_index[l_end], l_value[l_end], l_end = earlier, factor, l_end + one
                    for at in range(u_start[earlier], u_start[earlier + one]):
                        target = u_index[at]
                        work[target] -= factor * u_value[at]
                        met[found] = target
                        found += unsigned(seen[target] != mark)
                        seen[target], due[step_of[target] // _RUN] = mark, mark
        first, largest = u_end, 0.0
        for place in range(found):
            target = met[place]
            entry, work[target] = work[target], 0.0
            if step_of[target] > size and abs(entry) > NOISE:
                u_index[u_end], u_value[u_end], u_end = target, entry, u_end + one
                largest = max(largest, abs(entry))
        if largest < NEGLIGIBLE:
            return True
        best, fewest = first, np.inf
        for at in range(first, u_end):
            share = abs(u_value[at]) / largest
            if share >= _THRESHOLD and counts[u_index[at]] - share < fewest:
                best, fewest = at, counts[u_index[at]] - share
        column[step], inverse[step], step_of[u_index[best]] = u_index[best], 1 / u_value[best], step
        u_end -= one
        u_index[best], u_value[best] = u_index[u_end], u_value[u_end]
        l_start[step + 1], u_start[step + 1] = l_end, u_end
    return True


@kernel
def express(factors: Factors, row: Floats, weights: Floats) -> None:
    """Write the `weights` [size] for which `weights @ basis` is `row` [size], and clear `row`."""
    lower, _, upper, column, inverse = factors
    (l_start, l_index, l_value), (u_start, u_index, u_value) = lower[:3], upper[:3]
    for step in range(len(column)):
        entry, row[column[step]], weights[step] = row[column[step]], 0.0, 0.0
        if abs(entry) > NOISE:
            weights[step] = weight = entry * inverse[step]
            for at in range(u_start[step], u_start[unsigned(step + 1)]):
                row[u_index[at]] -= weight * u_value[at]
    for back in range(len(column)):
        step = unsigned(len(column) - 1 - back)
        weight = weights[step]
        if abs(weight) > NOISE:
            for at in range(l_start[step], l_start[unsigned(step + 1)]):
                weights[l_index[at]] -= weight * l_value[at]


@kernel
def solve(factors: Factors, sides: Floats, point: Floats) -> None:
    """Write the `point` [size] for which `basis @ point` is `sides` [size], and clear `sides`."""
    _, lower, upper, column, inverse = factors
    (l_start, l_index, l_value), (u_start, u_index, u_value) = lower[:3], upper[:3]
    for step in range(len(column)):
        side = sides[step]
        if abs(side) > NOISE:
            for at in range(l_start[step], l_start[unsigned(step + 1)]):
                sides[l_index[at]] -= side * l_value[at]
    for back in range(len(column)):
        step = unsigned(len(column) - 1 - back)
        left, sides[step] = sides[step], 0.0
        for at in range(u_start[step], u_start[unsigned(step + 1)]):
            left -= u_value[at] * point[u_index[at]]
        point[column[step]] = left * inverse[step] if abs(left) > NOISE else 0.0
