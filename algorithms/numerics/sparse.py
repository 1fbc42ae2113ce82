"""Sparse matrices that kernels can read.

SciPy's cannot be passed to a kernel, and making one costs more than a small game's whole product.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from algorithms.numerics import costs
from algorithms.runtime import parallel
from games.arrays import Floats
from games.kernel import kernel

Indices = NDArray[np.uint32]  # Numba tests a signed index for wrapping around at every access
# Casts for use in kernels, typed loosely since Numba's rules for mixing integers are not NumPy's.
unsigned: Any = np.uint64
signed: Any = np.int64

_ROW_ENTRIES = 4  # cost about as much as starting on a row
_SAMPLE = 1024  # entries, from which blocks of like size are judged


class Sparse(NamedTuple):
    """A sparse matrix in compressed rows.

    Row `r` has `value[at]` in column `indices[at]`, from `start[r]` up to `start[r + 1]`.
    """

    start: Indices
    indices: Indices
    value: Floats
    columns: int

    @classmethod
    def of(cls, matrix: csr_array) -> "Sparse":
        """Copy a SciPy matrix."""
        start, index = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
        return cls(start, index, matrix.data.astype(np.float64), int(matrix.shape[1]))

    @classmethod
    def identity(cls, size: int) -> "Sparse":
        """Return the identity matrix with `size` rows."""
        start = np.arange(size + 1, dtype=np.uint32)
        return cls(start, start[:-1], np.ones(size), size)

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(self.start) - 1

    @property
    def entries(self) -> int:
        """The number of stored entries."""
        return len(self.indices)

    def negated(self) -> "Sparse":
        """Return the matrix with every sign changed."""
        return self._replace(value=-self.value)

    def scipy(self) -> csr_array:
        """Return a copy as a SciPy matrix."""
        parts = self.value, self.indices.astype(np.int32), self.start.astype(np.int32)
        return csr_array(parts, shape=(self.rows, self.columns), copy=True)


@kernel
def combine_rows(matrix: Sparse, weights: Floats) -> Floats:
    """Return `weights @ matrix` [columns], skipping the rows whose `weights` [rows] are zero."""
    start, index, value, columns = matrix
    result = np.zeros(columns)
    for row in range(len(start) - 1):
        weight = weights[row]
        if weight != 0:
            for at in range(start[row], start[row + 1]):
                result[index[at]] += weight * value[at]
    return result


def column_blocks(matrix: Sparse, products: int) -> list[Sparse]:
    """Cut `matrix` into a block of columns for each thread that so many `products` repay.

    Every thread passes over all the rows, so a block must have several entries in each.
    """
    count = parallel.parts(costs.STREAMED_ENTRY * matrix.entries)
    if (count := min(count, matrix.entries // (_ROW_ENTRIES * matrix.rows), products)) < 2:
        return [matrix]
    sample = np.sort(matrix.indices[:: 1 + matrix.entries // _SAMPLE])
    cuts = {0, matrix.columns, *sample[np.arange(1, count) * len(sample) // count].tolist()}
    return parallel.each(lambda run: _columns(matrix, *run), list(pairwise(sorted(cuts))))


def combine_blocks(blocks: list[Sparse], weights: Floats) -> Floats:
    """Return `combine_rows` of the matrix that was cut into `blocks`, the same to the last bit."""
    found = parallel.each(lambda block: combine_rows(block, weights), blocks)
    return np.concatenate(found) if len(found) > 1 else found[0]


@kernel
def _columns(matrix: Sparse, first: int, stop: int) -> Sparse:
    """Return the columns from `first` up to `stop`, numbered from 0."""
    start, index, value, _ = matrix
    starts, end = np.zeros(len(start), np.uint32), 0
    indices, values = np.empty(len(index) + 1, np.uint32), np.empty(len(index) + 1)
    for row in range(len(start) - 1):
        for at in range(start[row], start[row + 1]):
            indices[unsigned(end)], values[unsigned(end)] = index[at] - first, value[at]
            end += first <= index[at] < stop
        starts[row + 1] = end
    return Sparse(starts, indices[:end], values[:end], stop - first)


@kernel
def transposed(matrix: Sparse) -> Sparse:
    """Return the transpose, with each row's columns in ascending order."""
    start, index, value, columns = matrix
    first = np.zeros(columns + 2, np.uint32)
    for column in index:
        first[column + 2] += 1
    for column in range(columns):
        first[column + 2] += first[column + 1]
    rows, values = np.empty(len(index), np.uint32), np.empty(len(index))
    for row in range(len(start) - 1):
        for at in range(start[row], start[row + 1]):
            place = first[index[at] + 1]
            rows[place], values[place], first[index[at] + 1] = row, value[at], place + 1
    return Sparse(first[:-1], rows, values, len(start) - 1)


@kernel
def product_steps(left: Sparse, right: Sparse) -> int:
    """Count the multiplications in `left @ right`, which also bound its entries."""
    steps = 0
    for middle in left.indices:
        steps += signed(right.start[middle + 1] - right.start[middle])
    return steps


@kernel
def product(left: Sparse, right: Sparse) -> Sparse:
    """Return `left @ right`, without the entries that cancel. A row's columns are in no order."""
    rows = len(left.start) - 1
    room = min(product_steps(left, right), rows * right.columns) + 1  # untouched pages are free
    start, index, value = np.zeros(rows + 1, np.uint32), np.empty(room, np.uint32), np.empty(room)
    total, seen, end = np.zeros(right.columns), np.full(right.columns, -1, np.int32), 0
    for row in range(rows):
        begin = end
        for at in range(left.start[row], left.start[row + 1]):
            middle, weight = left.indices[at], left.value[at]
            for other in range(right.start[middle], right.start[middle + 1]):
                column = right.indices[other]
                total[column] += weight * right.value[other]
                index[np.uint64(end)] = column
                end += seen[column] != row
                seen[column] = row
        found, end = end, begin
        for place in range(begin, found):
            column = index[place]
            index[end], value[end] = column, total[column]
            end += total[column] != 0
            total[column] = 0.0
        start[row + 1] = end
    return Sparse(start, index[:end], value[:end], right.columns)


@kernel
def symmetric(rows: Indices, columns: Indices, values: Floats, size: int) -> Sparse:
    """Return the matrix with each of `values` at its row and column, and at its mirror image."""
    first = np.zeros(size + 2, np.uint32)
    for at in range(len(values)):
        first[rows[at] + 2] += 1
        first[columns[at] + 2] += 1
    for row in range(size):
        first[row + 2] += first[row + 1]
    index, value = np.empty(2 * len(values), np.uint32), np.empty(2 * len(values))
    for at in range(len(values)):
        for row, column in ((rows[at], columns[at]), (columns[at], rows[at])):
            place = first[row + 1]
            index[place], value[place], first[row + 1] = column, values[at], place + 1
    return Sparse(first[:-1], index, value, size)
