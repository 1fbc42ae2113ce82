"""Array types, and small NumPy helpers that the whole project uses.

Numba compiles a kernel once for each dtype and writability, so the project uses few types.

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
    """Return `values` as a contiguous read-only array, copied only if the layout differs."""
    array = np.ascontiguousarray(values, dtype=dtype).view()
    array.flags.writeable = False
    return array


def offsets(counts: ArrayLike) -> Longs:
    """Return the start of each of consecutive runs with lengths `counts`, then their total."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))


def distinct(values: np.ndarray) -> np.ndarray:
    """Return the sorted distinct `values`.

    `np.unique` gives the same, but is several times slower on integers because it hashes them.
    """
    ordered = np.sort(values)
    first = np.ones(len(ordered), np.bool_)
    first[1:] = ordered[1:] != ordered[:-1]
    return ordered[first]


def distinct_columns(rows: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Find the distinct columns of the matrix whose `rows` hold non-negative integers.

    Returns:
        The distinct columns [rows, distinct], sorted, and each column's index among them.
    """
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
    """Sum `values` by their entries in `groups`, which are numbered from 0 to `size` - 1."""
    return np.asarray(np.bincount(groups, values, size), dtype=np.float64)


def gather_runs(start: np.ndarray, runs: np.ndarray, skip: int = 0) -> tuple[Longs, Longs]:
    """List the indices in the chosen `runs`, leaving out the first `skip` of each.

    Run `r` is the range from `start[r]` up to `start[r + 1]`.

    Returns:
        The indices, and for each the position in `runs` of the run that it belongs to.
    """
    begin = start[runs] + skip
    lengths = start[runs + 1] - begin
    owner = np.repeat(np.arange(len(runs)), lengths)
    return np.arange(len(owner)) + (begin - offsets(lengths)[:-1])[owner], owner


def from_numpy(given: Any) -> Any:
    """Return a NumPy number as Python's, an array as a list, and anything else as it is."""
    return given.tolist() if isinstance(given, np.generic | np.ndarray) else given
