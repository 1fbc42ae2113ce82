"""Many similar LPs in a row, each started from the basis of another."""

from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from algorithms.numerics.highs import Model, Status, checked
from algorithms.running.context import Context
from games.arrays import Bools, Floats

_WATCHED_ROWS = 10_000  # a smaller LP is soon over, and polling at each pivot would slow it


class Basis:
    """HiGHS's basis, which is copied out only when it has to go to another process."""

    def __init__(self, native: Any) -> None:
        self.native = native

    def __getstate__(self) -> tuple[bool, bytes, bytes]:
        native = self.native
        return native.valid, bytes(map(int, native.col_status)), bytes(map(int, native.row_status))

    def __setstate__(self, state: tuple[bool, bytes, bytes]) -> None:
        statuses = {int(status): status for status in highspy.HighsBasisStatus.__members__.values()}
        self.native = native = highspy.HighsBasis()
        native.valid, native.alien = state[0], False
        native.col_status, native.row_status = ([statuses[s] for s in part] for part in state[1:])


class WarmModel(Model):
    """Maximises column 0. `work` estimates the effort so far, the same on any machine."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            presolve="off",
            simplex_strategy=1,  # dual
            simplex_dual_edge_weight_strategy=1,  # Devex: exact weights cost more than they save
            primal_feasibility_tolerance=1e-9,
            dual_feasibility_tolerance=1e-9,
            **options,
        )
        self.work = 0

    def load(self, matrix: csr_array, columns: Floats, rows: Floats, basis: Basis | None) -> None:
        """Replace the LP. `columns` and `rows` hold lower and upper bounds: [2, either]."""
        height, width = matrix.shape
        cost, continuous = np.zeros(width), np.zeros(width, np.int32)
        cost[0] = -1.0  # HiGHS stops at an objective bound only when it minimises
        form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0
        arrays = cost, *columns, *rows, matrix.indptr, matrix.indices, matrix.data, continuous
        checked(self.highs.passModel(width, height, matrix.nnz, *form, *arrays))
        if basis and basis.native.valid:
            checked(self.highs.setBasis(basis.native))

    @property
    def basis(self) -> Basis:
        return Basis(self.highs.getBasis())

    def drop_slack_rows(self, first: int) -> Bools:
        """Delete the rows from `first` on that the basis does not rest on; say which remain."""
        basic = -1 - self.highs.getBasicVariables()[1]
        slack = np.sort(basic[basic >= first]).astype(np.int32)
        kept = np.ones(self.rows, np.bool_)
        kept[slack] = False
        checked(self.highs.deleteRows(len(slack), slack))
        return kept[first:]

    def attempt(self, context: Context, cutoff: float = -np.inf) -> tuple[Floats, Floats] | None:
        """The columns and row duals, or None if HiGHS fails even from a cold start.

        Once the duals show that the maximum is below `cutoff`, it stops short of feasible columns.
        """
        for _ in range(2):
            context.check()
            deadline = self.highs.getRunTime() + context.seconds_left
            self.configure(time_limit=deadline, objective_bound=-cutoff)
            status = self.run(context if self.rows > _WATCHED_ROWS else None)
            self.work += pivoting(self.highs.getInfo().simplex_iteration_count, self.rows)
            if status in (Status.kOptimal, Status.kObjectiveBound):
                columns, duals = self.solution()
                return columns, -duals
            self.highs.clearSolver()
        context.check()
        return None


def pivoting(pivots: int, rows: int) -> int:
    """The work of one LP, with an allowance for setting it up."""
    return (pivots + 20) * (rows + 500)
