"""The factorisation `L D L'` of a sparse quasi-definite matrix, which needs no pivoting.

Each block of columns is stored densely, a column after another, each with all the block's rows.

`qdldl` 0.1.9 works a column at a time. It was timed on the largest system of each of 16 games from
the suites `speed` and `field`, for one ordering with its factorisations and solves. It took 1.2 to
1.9 times the CPU time of this code on the nine systems of over 1,500 nodes; the others take either
about 2 ms or less. It also orders and factorises in one call, so its work can be neither forecast
nor interrupted, and its ordering cannot be had alone.
"""

from typing import NamedTuple

import numpy as np

from algorithms.numerics.interior.ordering import Pattern
from algorithms.numerics.sparse import Indices, Sparse, signed
from algorithms.numerics.sparse import unsigned as _u
from games.arrays import Floats, Longs
from games.kernel import kernel


class Factor(NamedTuple):
    """The storage for `L` and `D`, with an index of the blocks that update each column."""

    pattern: Pattern
    first_value: Longs  # [blocks + 1]
    value: Floats  # `L`
    pivot: Floats  # [nodes]: `D`
    first_update: Longs  # [nodes + 1]: runs of `update`
    # For each block that has the row: the row's place in `value` and in `row`, the number of rows
    # from it on and in all, and the first of the block's columns before the row, and their end.
    update: Indices  # [any, 6]


@kernel
def allocate(pattern: Pattern) -> Factor:
    """Make room for a factor with this `pattern`. Each row's updates are in the blocks' order."""
    place, first_column, first_row, row, _ = pattern
    blocks = len(first_column) - 1
    first_value, first = np.zeros(blocks + 1, np.int64), np.zeros(len(place) + 2, np.int64)
    for column in row:
        first[column + 2] += 1
    for column in range(len(place)):
        first[column + 2] += first[column + 1]
    update = np.empty((len(row), 6), np.uint32)
    for block in range(blocks):
        height = first_row[block + 1] - first_row[block]
        width = first_column[block + 1] - first_column[block]
        first_value[block + 1] = first_value[block] + height * width
        for at in range(height):
            column = row[first_row[block] + at]
            own = update[first[column + 1]]
            own[0], own[1], own[2] = first_value[block] + at, first_row[block] + at, height - at
            own[3], own[4], own[5] = (
                height,
                first_column[block],
                min(first_column[block + 1], column),
            )
            first[column + 1] += 1
    value, pivot = np.empty(first_value[-1]), np.empty(len(place))
    return Factor(pattern, first_value, value, pivot, first[:-1], update)


@kernel
def factorise(
    factor: Factor,
    matrix: Sparse,
    diagonal: Floats,
    columns: Longs,
    since: int,
    until: int,
    budget: float,
) -> int:
    """Make the ascending `columns`, for about `budget` steps; return how many were made.

    `matrix` and `diagonal` [nodes] are in the order of elimination. Each column is computed from
    the earlier ones, which are final. A pivot of a quasi-definite matrix has its diagonal entry's
    sign and is no smaller, so one that rounding has spoilt is put right.

    Only the earlier columns from `since` up to `until` are taken off. If that leaves some, the
    column is stored unfinished, and a later call goes on from there.
    """
    (_, _, _, row, _), _, value, pivot, first_update, update = factor
    column_now, total = np.zeros(len(pivot)), np.empty(len(pivot))
    for done, column in enumerate(columns):
        if budget < 0:
            return done
        # The last block is the column's own, and has the place of its diagonal.
        first, last = first_update[column], first_update[column + 1] - 1
        own_rows, own_count = _u(update[last, 1]), _u(update[last, 2])
        own = _u(update[last, 0] + (column - update[last, 4]) * update[last, 3])
        if since:
            for k in range(own_count):
                column_now[row[own_rows + k]] = value[own + k]
            first = last
            while first > first_update[column] and update[first - 1, 5] > since:
                first -= 1
        else:
            column_now[column] = diagonal[column]
            for at in range(matrix.start[column], matrix.start[column + 1]):
                if matrix.indices[at] > column:
                    column_now[matrix.indices[at]] = matrix.value[at]
        for item in range(first, last + 1):
            source, stop = max(signed(update[item, 4]), since), min(signed(update[item, 5]), until)
            if stop <= source:
                continue
            rows, count, height = _u(update[item, 1]), _u(update[item, 2]), _u(update[item, 3])
            at = _u(update[item, 0]) + _u(source - update[item, 4]) * height
            budget -= (stop - source) * signed(count)
            if stop - source == 1:
                a = value[at] * pivot[source]
                for k in range(count):
                    column_now[row[rows + k]] -= a * value[at + k]
                continue
            for k in range(count):
                total[k] = 0.0
            while source + 4 <= stop:
                p, q, r, s = at, at + height, at + _u(2) * height, at + _u(3) * height
                a, b = value[p] * pivot[source], value[q] * pivot[source + 1]
                c, d = value[r] * pivot[source + 2], value[s] * pivot[source + 3]
                for k in range(count):
                    pair = a * value[p + k] + b * value[q + k]
                    total[k] += pair + (c * value[r + k] + d * value[s + k])
                source, at = source + 4, s + height
            while source < stop:
                a = value[at] * pivot[source]
                for k in range(count):
                    total[k] += a * value[at + k]
                source, at = source + 1, at + height
            for k in range(count):
                column_now[row[rows + k]] -= total[k]
        inverse = 1.0
        if until == len(pivot):
            found = column_now[column]
            pivot[column] = np.copysign(max(abs(found), abs(diagonal[column])), diagonal[column])
            inverse = 1 / pivot[column]
        for k in range(own_count):
            value[own + k] = column_now[row[own_rows + k]] * inverse
            column_now[row[own_rows + k]] = 0.0
    return len(columns)


@kernel
def solve(factor: Factor, vector: Floats) -> None:
    """Multiply `vector` [nodes], in the order of elimination, by the inverse matrix, in place."""
    (_, first_column, first_row, row, _), first_value, value, pivot, _, _ = factor
    for block in range(len(first_column) - 1):
        rows, height = _u(first_row[block]), first_row[block + 1] - first_row[block]
        for own in range(first_column[block + 1] - first_column[block]):
            at, known = _u(first_value[block] + own * height), vector[first_column[block] + own]
            for k in range(_u(own + 1), _u(height)):
                vector[row[rows + k]] -= known * value[at + k]
    for block in range(len(first_column) - 2, -1, -1):
        rows, height = _u(first_row[block]), first_row[block + 1] - first_row[block]
        for own in range(first_column[block + 1] - first_column[block] - 1, -1, -1):
            at, column = _u(first_value[block] + own * height), first_column[block] + own
            even, odd, k = vector[column] / pivot[column], 0.0, _u(own + 1)
            while k + _u(1) < _u(height):  # two sums, since each addition waits for the last
                even -= vector[row[rows + k]] * value[at + k]
                odd -= vector[row[rows + k + _u(1)]] * value[at + k + _u(1)]
                k += _u(2)
            if k < _u(height):
                odd -= vector[row[rows + k]] * value[at + k]
            vector[column] = even + odd
