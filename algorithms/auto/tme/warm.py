"""Many similar LPs in a row, each started from the basis of the last."""

from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from algorithms.numerics.lp.highs import Model, Status, checked
from algorithms.runtime.context import Context
from games.arrays import Floats

_WATCHED_ROWS = 10_000  # a smaller LP is soon over, and polling at each pivot would slow it


class WarmModel(Model):
    """Maximises column 0. `work` estimates the effort so far, the same on any machine."""

    def __init__(self) -> None:
        super().__init__(
            presolve="off",
            simplex_strategy=1,  # dual
            simplex_dual_edge_weight_strategy=1,  # Devex: exact weights cost more than they save
            primal_feasibility_tolerance=1e-9,
            dual_feasibility_tolerance=1e-9,
        )
        self.work = 0
        self._basis: Any = None

    def load(self, matrix: csr_array, columns: Floats, rows: Floats) -> None:
        """Replace the LP by one of the same shape. `columns` and `rows` are bounds: [2, either]."""
        height, width = matrix.shape
        cost, continuous = np.zeros(width), np.zeros(width, np.int32)
        cost[0] = -1.0
        form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0
        arrays = cost, *columns, *rows, matrix.indptr, matrix.indices, matrix.data, continuous
        checked(self.highs.passModel(width, height, matrix.nnz, *form, *arrays))
        if self._basis:
            checked(self.highs.setBasis(self._basis))

    def attempt(self, context: Context) -> Floats | None:
        """The optimal columns, or None if HiGHS fails even from a cold start."""
        for _ in range(2):
            context.check()
            self.configure(time_limit=self.highs.getRunTime() + context.seconds_left)
            status = self.run(context if self.rows > _WATCHED_ROWS else None)
            self.work += pivoting(self.highs.getInfo().simplex_iteration_count, self.rows)
            if status == Status.kOptimal:
                self._basis = self.highs.getBasis()
                return self.solution()[0]
            self.highs.clearSolver()
        context.check()
        return None


def pivoting(pivots: int, rows: int) -> int:
    """The work of one LP, with an allowance for setting it up."""
    return (pivots + 20) * (rows + 500)
