"""The LP of a matrix game whose rows and columns come and go, re-solved from its last basis."""

import numpy as np
from scipy.sparse import csc_array, csr_array

from algorithms.numerics.lp.highs import Model, checked
from algorithms.runtime.context import Context
from games.arrays import Bools, Floats

_FEASIBILITY = 1e-9  # HiGHS's default of 1e-7 would not close a gap of 1e-6 on payoffs of 100
_NOISE = 1e-11  # a weight below this is the solver's rounding error


class MatrixLP:
    """The LP that maximises `v` for a mixture `x` with `x @ matrix >= v`.

    Column 0 is `v` and row 0 sums the mixture. The duals of the other rows are the minimiser's.
    """

    def __init__(self) -> None:
        self._model: Model | None = None
        self._shift, self._scale = 0.0, 0.0

    def solve(self, matrix: Floats, context: Context) -> list[Floats]:
        """Return both sides' optimal mixtures. `matrix` may have grown since the last call."""
        if self._model is None or np.ptp(matrix) > 4 * self._scale:
            self._begin(matrix)
        model = self._model
        assert model is not None
        rows, columns = model.columns - 1, model.rows - 1
        added = (self._shift - matrix[rows:, :columns]) / (self._scale or 1.0)
        if len(added):
            entries = csc_array(np.c_[np.ones(len(added)), added].T)
            model.add_columns(np.zeros(len(added)), 0.0, np.inf, entries)
        added = (self._shift - matrix[:, columns:].T) / (self._scale or 1.0)
        if len(added):
            model.add_rows(-np.inf, 0.0, csr_array(np.c_[np.ones(len(added)), added]))
        weights = [np.where(each[1:] > _NOISE, each[1:], 0.0) for each in model.solve(context)]
        return [each / each.sum() for each in weights]

    def keep(self, side: int, kept: Bools) -> None:
        """Remove the plans of `side` that are not `kept`."""
        if model := self._model:
            count = model.rows if side else model.columns
            gone = 1 + np.flatnonzero(~kept[: count - 1]).astype(np.int32)
            checked((model.highs.deleteRows if side else model.highs.deleteCols)(len(gone), gone))

    def _begin(self, matrix: Floats) -> None:
        self._shift = float(np.clip(0.0, matrix.min(), matrix.max()))  # which keeps zeros zero
        self._scale = float(np.ptp(matrix))
        self._model = Model(
            presolve="off",
            primal_feasibility_tolerance=_FEASIBILITY,
            dual_feasibility_tolerance=_FEASIBILITY,
        )
        self._model.add_columns([1.0], -np.inf, np.inf)
        self._model.add_rows(1.0, 1.0, csr_array((1, 1)))
