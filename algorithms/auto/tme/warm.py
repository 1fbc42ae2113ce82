"""HiGHS on many similar LPs in a row, each started from the basis of the last."""

from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from algorithms.auto.tme.tolerances import FEASIBILITY
from algorithms.numerics import costs
from algorithms.numerics.lp.highs import Model, Status, checked
from algorithms.runtime.context import Context
from games.arrays import Floats

_WATCHED_ROWS = 10_000  # a smaller LP is soon over, and polling at each pivot would slow it


class WarmModel(Model):
    """A HiGHS model that maximises column 0, and adds up the counted `work` of its solves."""

    def __init__(self) -> None:
        super().__init__(
            presolve="off",
            simplex_strategy=1,  # dual
            simplex_dual_edge_weight_strategy=1,  # Devex: exact weights cost more than they save
            primal_feasibility_tolerance=FEASIBILITY,
            dual_feasibility_tolerance=FEASIBILITY,
        )
        self.work = 0.0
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
        """Return the optimal columns, or None if HiGHS fails even from a cold start."""
        for _ in range(2):
            context.check()
            self.configure(time_limit=self.highs.getRunTime() + context.seconds_left)
            status = self.run(context if self.rows > _WATCHED_ROWS else None)
            self.work += highs_work(self.highs.getInfo().simplex_iteration_count, self.rows)
            if status == Status.kOptimal:
                self._basis = self.highs.getBasis()
                return self.solution()[0]
            self.highs.clearSolver()
        context.check()
        return None


def highs_work(pivots: int, rows: int) -> float:
    """Count the work of building and loading an LP, and two passes over its rows for each pivot."""
    return 2 * (costs.PYTHON_ROUND + costs.GRAPH_EDGE * pivots * rows)
