"""The factorisation `L D L'` of a sparse quasi-definite matrix, which needs no pivoting.

Each block of columns is stored densely, a column after another, each with all the block's rows.
"""

from typing import NamedTuple

import numpy as np

from algorithms.numerics.ordering import Pattern
from algorithms.numerics.sparse import Indices, Sparse, signed
from algorithms.numerics.sparse import unsigned as _u
from games.arrays import Floats, Longs
from games.kernel import kernel


class Factor(NamedTuple):
    pattern: Pattern
    first_value: Longs  # [blocks + 1]
    value: Floats  # `L`
    pivot: Floats  # [nodes]: `D`
    first_update: Longs  # [nodes + 1]: runs of `update`
    update: Indices  # [any, 2]: the blocks that have each row, and where among their rows


@kernel
def allocate(pattern: Pattern) -> Factor:
    place, first_column, first_row, row, _ = pattern
    blocks = len(first_column) - 1
    first_value, first = np.zeros(blocks + 1, np.int64), np.zeros(len(place) + 2, np.int64)
    for column in row:
        first[column + 2] += 1
    for column in range(len(place)):
        first[column + 2] += first[column + 1]
    update = np.empty((len(row), 2), np.uint32)
    for block in range(blocks):
        height = first_row[block + 1] - first_row[block]
        width = first_column[block + 1] - first_column[block]
        first_value[block + 1] = first_value[block] + height * width
        for at in range(height):
            column = row[first_row[block] + at]
            update[first[column + 1], 0], update[first[column + 1], 1] = block, at
            first[column + 1] += 1
    value, pivot = np.empty(first_value[-1]), np.empty(len(place))
    return Factor(pattern, first_value, value, pivot, first[:-1], update)


@kernel
def factorise(factor: Factor, matrix: Sparse, diagonal: Floats, begin: int, budget: float) -> int:
    """Make the columns from `begin` on, for about `budget` steps; return where to go on.

    `matrix` and `diagonal` are in the order of elimination. A pivot of a quasi-definite matrix has
    its diagonal entry's sign and is no smaller, so one that rounding has spoilt is put right.
    """
    (_, first_column, first_row, row, _), first_value, value, pivot, first_update, update = factor
    column_now, total = np.zeros(len(pivot)), np.empty(len(pivot))
    for column in range(begin, len(pivot)):
        if budget < 0:
            return column
        column_now[column] = diagonal[column]
        for at in range(matrix.start[column], matrix.start[column + 1]):
            if matrix.indices[at] > column:
                column_now[matrix.indices[at]] = matrix.value[at]
        at = rows = height = skip = 0
        for item in range(first_update[column], first_update[column + 1]):
            block, skip = update[item, 0], signed(update[item, 1])
            height, source = first_row[block + 1] - first_row[block], first_column[block]
            stop, at = min(first_column[block + 1], column), first_value[block] + skip
            rows, count = first_row[block] + skip, _u(height - skip)
            budget -= (stop - source) * (height - skip)
            if stop - source == 1:
                a = value[at] * pivot[source]
                for k in range(count):
                    column_now[row[_u(rows) + k]] -= a * value[_u(at) + k]
                at += height
                continue
            for k in range(count):
                total[k] = 0.0
            while source + 4 <= stop:
                p, q, r, s = _u(at), _u(at + height), _u(at + 2 * height), _u(at + 3 * height)
                a, b = value[p] * pivot[source], value[q] * pivot[source + 1]
                c, d = value[r] * pivot[source + 2], value[s] * pivot[source + 3]
                for k in range(count):
                    pair = a * value[p + k] + b * value[q + k]
                    total[k] += pair + (c * value[r + k] + d * value[s + k])
                source, at = source + 4, at + 4 * height
            while source < stop:
                a = value[at] * pivot[source]
                for k in range(count):
                    total[k] += a * value[_u(at) + k]
                source, at = source + 1, at + height
            for k in range(count):
                column_now[row[_u(rows) + k]] -= total[k]
        # The last block was the column's own, so `at` and `rows` are now at its diagonal.
        found = column_now[column]
        pivot[column] = np.copysign(max(abs(found), abs(diagonal[column])), diagonal[column])
        inverse = 1 / pivot[column]
        for k in range(_u(height - skip)):
            value[_u(at) + k] = column_now[row[_u(rows) + k]] * inverse
            column_now[row[_u(rows) + k]] = 0.0
    return len(pivot)


@kernel
def solve(factor: Factor, vector: Floats) -> None:
    """Multiply `vector` by the matrix's inverse, in place."""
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
