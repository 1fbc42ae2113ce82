"""A HiGHS model that grows, re-solves from its basis, and obeys a run's limits."""

from typing import Any, TypeAlias

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, csr_array, sparray

from algorithms.numerics.lp.callbacks import Shield
from algorithms.runtime.context import Context, SolverError
from games.arrays import Floats

Status: TypeAlias = highspy.HighsModelStatus


class Model:
    """A HiGHS model that maximises `cost @ x` between bounds on `x` and on the rows."""

    def __init__(self, **options: Any) -> None:
        self.highs = highspy.Highs()
        # Simplex strategy 0 picks primal or dual to suit the basis, which is best for re-solves.
        self.configure(**{"output_flag": False, "threads": 1, "simplex_strategy": 0, **options})
        checked(self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize))

    @property
    def rows(self) -> int:
        """The number of rows."""
        return self.highs.getNumRow()

    @property
    def columns(self) -> int:
        """The number of columns."""
        return self.highs.getNumCol()

    def configure(self, **options: Any) -> None:
        """Set HiGHS's options by their own names."""
        for name, value in options.items():
            checked(self.highs.setOptionValue(name, value))

    def add_columns(
        self, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike, matrix: sparray | None = None
    ) -> None:
        """Append a column for each `cost`, with `matrix` [up to all rows, new columns]."""
        count = np.size(cost)
        entries = csc_array((1, count) if matrix is None else matrix)
        vectors = (_spread(values, count) for values in (cost, lower, upper))
        checked(self.highs.addCols(count, *vectors, *_compressed(entries)))

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, matrix: sparray) -> None:
        """Append the rows of `matrix` [new rows, up to all columns]."""
        count = matrix.shape[0]
        bounds = _spread(lower, count), _spread(upper, count)
        checked(self.highs.addRows(count, *bounds, *_compressed(csr_array(matrix))))

    def set_costs(self, columns: ArrayLike, cost: ArrayLike) -> None:
        """Change the objective's coefficients of `columns`."""
        index = np.asarray(columns, np.int32)
        checked(self.highs.changeColsCost(len(index), index, _spread(cost, len(index))))

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of `columns`."""
        index = np.asarray(columns, np.int32)
        bounds = _spread(lower, len(index)), _spread(upper, len(index))
        checked(self.highs.changeColsBounds(len(index), index, *bounds))

    def run(self, context: Context | None = None) -> Status:
        """Solve until done or until `context` has a reason to stop, and say how it ended."""

        def poll(event: Any) -> None:
            event.interrupt(shield.must_stop())

        highs, shield = self.highs, Shield(context)
        hooks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt)
        for hook in hooks if context else ():
            hook.subscribe(poll)
        try:
            with shield:
                if highs.run() == highspy.HighsStatus.kError and not highs.getInfo().valid:
                    # Another user of HiGHS in this process may have fixed a different thread count.
                    highspy.Highs.resetGlobalScheduler(True)
                    highs.run()
        finally:
            # HiGHS keeps a thread count for each calling thread, and refuses a model with another.
            highspy.Highs.resetGlobalScheduler(True)
            for hook in hooks if context else ():
                hook.unsubscribe(poll)
        if (status := highs.getModelStatus()) == Status.kMemoryLimit:
            raise MemoryError
        return status

    def solve(self, context: Context | None = None) -> tuple[Floats, Floats]:
        """Return the optimal columns and row duals of an LP that is known to have them.

        A dual is the objective's gain per unit that the row's bound rises.
        """
        for _ in range(2):
            if context:  # presolve never polls; HiGHS counts an LP's time over all its runs
                self.configure(time_limit=self.highs.getRunTime() + context.seconds_left + 0.01)
            status = self.run(context)
            if status == Status.kOptimal:
                return self.solution()
            if context:
                context.check()
            self.highs.clearSolver()  # a basis can go numerically bad; a cold start recovers
        if status == Status.kUnknown and self.highs.getSolution().dual_valid:
            return self.solution()  # just outside the tolerances; callers recompute their bounds
        raise SolverError(f"HiGHS ended with status: {self.highs.modelStatusToString(status)}")

    def solution(self) -> tuple[Floats, Floats]:
        """Return the last solve's column values and row duals."""
        solution = self.highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)


def checked(status: Any) -> None:
    """Raise `SolverError` for an error `status`, which HiGHS only returns."""
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a call")


def _spread(values: ArrayLike, count: int) -> Floats:
    return np.array(np.broadcast_to(values, count), dtype=np.float64)


def _compressed(matrix: csc_array | csr_array) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    matrix.sum_duplicates()
    starts, indices = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    return matrix.nnz, starts, indices, matrix.data.astype(np.float64)
