"""Array types. Numba compiles once for each dtype and writability, so the project uses few.

Whatever describes a game is frozen; whatever changes during a solve is writable.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]


def frozen(values: ArrayLike, dtype: DTypeLike = np.int32) -> NDArray[Any]:
    """A contiguous read-only view of `values`, copied only if the layout differs."""
    array = np.ascontiguousarray(values, dtype=dtype).view()
    array.flags.writeable = False
    return array


def offsets(counts: ArrayLike) -> Longs:
    """Where each of consecutive runs of the given lengths starts, and then their total."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))


def distinct(values: np.ndarray) -> np.ndarray:
    """`np.unique`, which is several times slower on integers, since it hashes them first."""
    ordered = np.sort(values)
    first = np.ones(len(ordered), np.bool_)
    first[1:] = ordered[1:] != ordered[:-1]
    return ordered[first]


def distinct_columns(rows: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct columns of non-negative integer `rows`, sorted, and each column's index."""
    code, span = np.zeros(len(rows[0]), np.int64), 1
    for row in rows:
        size = int(row.max(initial=0)) + 1
        if span * size >= 2**63:
            code, span = np.unique(code, return_inverse=True)[1], len(code)
        code, span = code * size + row, span * size
    if span <= 16 * len(code):  # a table of the codes is then quicker than sorting them
        present = np.zeros(span, np.bool_)
        present[code] = True
        values = np.flatnonzero(present)
        rank = np.empty(span, np.int64)
        rank[values] = np.arange(len(values))
        inverse = rank[code]
    else:
        values, inverse = np.unique(code, return_inverse=True)
    example = np.empty(len(values), np.int64)
    example[inverse] = np.arange(len(code))
    return np.array([row[example] for row in rows]), inverse


def totals(groups: np.ndarray, values: Floats, size: int) -> Floats:
    """The sum of the `values` in each of `size` groups."""
    return np.asarray(np.bincount(groups, values, size), dtype=np.float64)


def gather_runs(start: np.ndarray, runs: np.ndarray, skip: int = 0) -> tuple[Longs, Longs]:
    """The indices in the chosen `runs`, less the first `skip` of each, and whose each one is.

    Run `r` is `start[r]` up to `start[r + 1]`; owners are positions in `runs`.
    """
    begin = start[runs] + skip
    lengths = start[runs + 1] - begin
    owner = np.repeat(np.arange(len(runs)), lengths)
    return np.arange(len(owner)) + (begin - offsets(lengths)[:-1])[owner], owner
