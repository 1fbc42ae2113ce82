"""Mixed-integer programs, solved on HiGHS or SCIP within a run's limits."""

import math
from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csr_array, sparray, vstack

from algorithms.running.context import Context
from games.arrays import Bools, Floats, Longs

# Solvers prune and stop by absolute tolerances near 1e-7, so the largest cost is scaled up to this.
_LARGEST_COST = 2.0**10


@dataclass(frozen=True, eq=False)
class Program:
    """The `x` in `[lower, upper]`, whole where `integer`, with `matrix @ x` in the rows' range."""

    matrix: csr_array  # [rows, columns]
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    presolve: bool = True  # false where the search is known to be quicker without it

    @property
    def columns(self) -> int:
        return len(self.lower)

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def fixed(self, columns: ArrayLike, values: ArrayLike) -> "Program":
        index, lower, upper = np.asarray(columns, np.int64), self.lower.copy(), self.upper.copy()
        lower[index] = upper[index] = values
        return replace(self, lower=lower, upper=upper)

    def dual_bound(self, cost: Floats, duals: Floats) -> float:
        """A bound on `cost @ x` by weak duality, which holds however inexact the `duals` are."""
        side = np.where(duals > 0, self.row_upper, self.row_lower)
        binding = np.isfinite(side)
        reduced = cost - np.where(binding, duals, 0.0) @ self.matrix
        corner = np.where(reduced > 0, self.upper, np.where(reduced < 0, self.lower, 0.0))
        return float(duals[binding] @ side[binding] + reduced @ corner)


class Builder:
    """Collects a `Program`, a block of columns or rows at a time."""

    def __init__(self) -> None:
        self.columns = 0
        self._columns = [np.empty((3, 0))]
        self._ranges = [np.empty((2, 0))]
        self._blocks = [coo_array((0, 0))]

    def add_columns(
        self, count: int, lower: ArrayLike = 0.0, upper: ArrayLike = 1.0, integer: ArrayLike = False
    ) -> Longs:
        """Append `count` columns, and return their indices."""
        self._columns.append(_stacked(count, lower, upper, integer))
        self.columns += count
        return np.arange(self.columns - count, self.columns)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, *parts: tuple[sparray, Longs]) -> None:
        """Append rows that sum `matrix @ x[columns]` over the `(matrix, columns)` of `parts`."""
        count = parts[0][0].shape[0]
        pieces = [(coo_array(matrix), columns) for matrix, columns in parts]
        values = np.concatenate([piece.data for piece, _ in pieces])
        rows = np.concatenate([piece.row for piece, _ in pieces])
        places = np.concatenate([columns[piece.col] for piece, columns in pieces])
        self._blocks.append(coo_array((values, (rows, places)), shape=(count, self.columns)))
        self._ranges.append(_stacked(count, lower, upper))

    def add_sums(
        self, lower: ArrayLike, upper: ArrayLike, *terms: tuple[ArrayLike, ArrayLike]
    ) -> None:
        """Append rows that sum `weight * x[column]` over `terms`; all broadcast to [rows]."""
        count = np.broadcast(*(columns for _, columns in terms)).size
        rows = np.arange(count)
        parts = [
            (
                coo_array((np.broadcast_to(weight, count), (rows, rows)), shape=(count, count)),
                np.broadcast_to(columns, count),
            )
            for weight, columns in terms
        ]
        self.add_rows(lower, upper, *parts)

    def build(self) -> Program:
        for block in self._blocks:
            block.resize((block.shape[0], self.columns))
        matrix = csr_array(vstack(self._blocks), dtype=np.float64)
        matrix.eliminate_zeros()
        row_lower, row_upper = np.hstack(self._ranges)
        lower, upper, integer = np.hstack(self._columns)
        return Program(matrix, row_lower, row_upper, lower, upper, integer > 0)


@dataclass(frozen=True)
class Outcome:
    solutions: list[Floats]  # those met on the way, best first; true to the solver's tolerance
    bound: float  # no solution is better: -inf if there is none, inf if nothing was proven
    finished: bool  # the search ended by itself, not at a limit


def maximise(
    program: Program,
    cost: Floats,
    context: Context,
    solver: str = "highs",
    *,
    gap: float = 0.0,
    seconds: float = math.inf,
    start: Floats | None = None,
) -> Outcome:
    """Maximise `cost @ x` to within an absolute `gap`, from a feasible `start` if there is one.

    After `seconds`, or when `context` has a reason to stop, this returns what it has. A program
    that is too large even to load ends the run at its memory limit.
    """
    if context.reason_to_stop():
        return Outcome([], math.inf, finished=False)
    with context.clock.paused():
        backend = import_module(f"algorithms.numerics.mip_{solver}")
    context.reserve(backend.BYTES_PER_ENTRY * (program.matrix.nnz + sum(program.matrix.shape)))
    scale = cost_scale(cost)
    seconds = min(seconds, context.seconds_left)
    found = backend.maximise(program, cost * scale, context, gap * scale, seconds, start)
    solutions = sorted(found.solutions, key=lambda solution: -(cost @ solution))
    return Outcome(solutions, found.bound / scale, found.finished)


def cost_scale(cost: Floats) -> float:
    """The power of two to multiply `cost` by before a solver sees it."""
    return _LARGEST_COST / 2.0 ** max(-100, math.frexp(np.abs(cost).max(initial=0.0))[1])


def _stacked(count: int, *vectors: ArrayLike) -> Floats:
    return np.array([np.broadcast_to(vector, count) for vector in vectors], dtype=np.float64)
