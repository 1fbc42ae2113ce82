"""Mixed-integer programs, solved on HiGHS, SCIP or Gurobi within a run's limits."""

import math
from dataclasses import dataclass, replace
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csr_array, sparray, vstack

from algorithms.runtime.context import Context
from games.arrays import Bools, Floats, Longs

# Solvers prune and stop by absolute tolerances near 1e-7, so the largest cost is scaled up to this.
_LARGEST_COST = 2.0**10
DUAL_TOLERANCE = 1e-7  # of every solver, on a reduced cost
_FEASIBILITY = {"highs": 1e-8, "scip": 1e-7, "gurobi": 1e-7}  # unless a gap needs less
_FINEST = 1e-9  # the least that any is given; they may also take a smaller entry for zero
_COMPOUNDING = 10  # how many feasibility tolerances a bound is taken to be off by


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
    payoff_rows: bool = False  # the matrix holds payoffs, scaled to at most 1, and not only logic

    @property
    def columns(self) -> int:
        """The number of columns."""
        return len(self.lower)

    def relaxed(self) -> "Program":
        """Return the LP relaxation, in which no column need be whole."""
        return replace(self, integer=np.zeros_like(self.integer))

    def fixed(self, columns: ArrayLike, values: ArrayLike) -> "Program":
        """Return the program with `columns` fixed at `values`."""
        index, lower, upper = np.asarray(columns, np.int64), self.lower.copy(), self.upper.copy()
        lower[index] = upper[index] = values
        return replace(self, lower=lower, upper=upper)

    def dual_bound(self, cost: Floats, duals: Floats) -> float:
        """Bound `cost @ x` by weak duality, which holds however inexact the `duals` are."""
        side = np.where(duals > 0, self.row_upper, self.row_lower)
        binding = np.isfinite(side)
        reduced = cost - np.where(binding, duals, 0.0) @ self.matrix
        corner = np.where(reduced > 0, self.upper, np.where(reduced < 0, self.lower, 0.0))
        return float(duals[binding] @ side[binding] + reduced @ corner)


class Builder:
    """A builder that collects a `Program`, a block of columns or rows at a time."""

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

    def build(self, payoff_rows: bool = False) -> Program:
        """Return the program collected so far; `payoff_rows` is as in `Program`."""
        for block in self._blocks:
            block.resize((block.shape[0], self.columns))
        matrix = csr_array(vstack(self._blocks), dtype=np.float64)
        matrix.eliminate_zeros()
        row_lower, row_upper = np.hstack(self._ranges)
        lower, upper, integer = np.hstack(self._columns)
        return Program(matrix, row_lower, row_upper, lower, upper, integer > 0, True, payoff_rows)


@dataclass(frozen=True)
class Outcome:
    """What a solver found and proved in one call."""

    solutions: list[Floats]  # those met on the way, best first; true to the solver's tolerance
    bound: float  # no solution is better: -inf if there is none, inf if nothing was proven
    finished: bool  # the search ended by itself, not at a limit
    margin: float = 0.0  # what was added to the solver's own bound, for its tolerances
    failure: str = ""  # why the solver gave up, if it did; it has then proven nothing


class Precision(NamedTuple):
    """The feasibility tolerance that a solver is given, and how far its bound may then be off."""

    tolerance: float
    margin: float  # in the cost's units

    @classmethod
    def of(cls, program: Program, cost: Floats, solver: str, gap: float) -> "Precision":
        """Choose the usual tolerance, or a finer one if that keeps the margin well inside `gap`.

        The margin has three parts. Each column may hide a reduced cost within the dual tolerance.
        Entries too small for the solver may count in full. And where payoffs are rows, an error
        in a probability moves the value as much; elsewhere it only loosens the program.
        """
        largest, tolerance = float(np.abs(cost).max(initial=0.0)), _FEASIBILITY[solver]
        if not largest:
            return cls(tolerance, 0.0)
        error, unseen = 0.0, _FINEST
        if program.payoff_rows:
            unseen = tolerance = min(max(gap / largest / _COMPOUNDING, _FINEST), tolerance)
            error = _COMPOUNDING * tolerance
        entries = np.abs(program.matrix.data)
        error += float(entries[entries <= unseen].sum())
        hidden = DUAL_TOLERANCE * program.columns / cost_scale(cost)
        return cls(tolerance, hidden + error * largest)

    @classmethod
    def to_try(cls, program: Program, cost: Floats, solver: str, gap: float) -> list["Precision"]:
        """List what suits `gap`, then the usual tolerance, as a solver may fail at a fine one."""
        return sorted({cls.of(program, cost, solver, asked) for asked in (gap, math.inf)})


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
    that is too large even to load ends the run at its memory limit. The bound is widened by what
    the solver's tolerances allow.
    """
    if context.reason_to_stop():
        return Outcome([], math.inf, finished=False)
    backend = load_solver(solver, context)
    context.reserve(backend.BYTES_PER_ENTRY * (program.matrix.nnz + sum(program.matrix.shape)))
    scale, deadline, solutions = cost_scale(cost), context.clock.seconds + seconds, []
    for precision in Precision.to_try(program, cost, solver, gap):
        tolerance, margin = precision
        seconds = max(0.0, min(deadline - context.clock.seconds, context.seconds_left))
        found = backend.maximise(
            program, cost * scale, context, gap * scale, seconds, start, tolerance
        )
        solutions += found.solutions
        if not found.failure:
            break
    solutions.sort(key=lambda solution: -(cost @ solution))
    return replace(found, solutions=solutions, bound=found.bound / scale + margin, margin=margin)


def load_solver(solver: str, context: Context) -> ModuleType:
    """Return the solver's module, loaded off the clock. One that cannot run is `Unsupported`."""
    with context.clock.paused():
        backend = import_module(f"algorithms.numerics.lp.mip_{solver}")
        if solver == "gurobi":
            backend.environment()  # its licence may come from a server
    return backend


def cost_scale(cost: Floats) -> float:
    """Return the power of two to multiply `cost` by before a solver sees it."""
    return _LARGEST_COST / 2.0 ** max(-100, math.frexp(np.abs(cost).max(initial=0.0))[1])


def _stacked(count: int, *vectors: ArrayLike) -> Floats:
    return np.array([np.broadcast_to(vector, count) for vector in vectors], dtype=np.float64)
