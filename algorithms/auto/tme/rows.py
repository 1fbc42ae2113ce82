"""Put sparse matrices together from the rows of others."""

import numpy as np

from algorithms.numerics.sparse import Sparse, product
from games.arrays import Ints, Longs, offsets


def stacked(*parts: Sparse) -> Sparse:
    """Return the matrix with the rows of all `parts`, which have the same columns, in order."""
    shifts = offsets([part.entries for part in parts]).astype(np.uint32)
    starts = [part.start[:-1] + shift for part, shift in zip(parts, shifts, strict=False)]
    return Sparse(
        np.concatenate([*starts, shifts[-1:]]),
        np.concatenate([part.indices for part in parts]),
        np.concatenate([part.value for part in parts]),
        parts[0].columns,
    )


def taken(matrix: Sparse, rows: Ints | Longs) -> Sparse:
    """Return the matrix made of the given `rows` of `matrix`."""
    start = np.arange(len(rows) + 1, dtype=np.uint32)
    return product(Sparse(start, rows.astype(np.uint32), np.ones(len(rows)), matrix.rows), matrix)
