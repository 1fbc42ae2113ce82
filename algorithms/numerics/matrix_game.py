"""Solve a zero-sum matrix game: by the simplex method if it is small or sparse, else by BLAS.

The row player maximises. The dense method is Mehrotra's predictor-corrector on the two players'
linear programs. An iteration is one matrix product and one Cholesky factorisation, whose size is
that of the shorter side. The caller computes bounds from the mixtures, so nothing here is trusted.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from algorithms.runtime.context import Context
from games.arrays import Bools, Floats

Mixtures = tuple[Floats, Floats]  # the row player's and the column player's

_MOST_ITERATIONS = 100
_TO_BOUNDARY = 0.995
_SUPPORTS_SHOW = 1e-9  # the gap by which the supports can be read off, for entries of about 1
_WIDEST_RANGE = 1e9  # of the largest entry that HiGHS is given over the unit
_NOISE = 1e-15  # the gap below which no step helps


def by_simplex(matrix: Floats, tolerance: float, context: Context) -> Mixtures:
    """Return an equilibrium that is a vertex, so neither support is longer than the other side.

    If its gap is above `tolerance`, it is refined on its supports.
    """
    from scipy.sparse import csr_array

    from algorithms.numerics.lp.highs import Model

    rows, columns = matrix.shape
    # HiGHS's tolerances are absolute, so the unit is a typical entry and not the largest.
    sizes = np.abs(matrix[matrix != 0])
    unit = max(np.median(sizes), sizes.max() / _WIDEST_RANGE) if sizes.size else 1.0
    lp = Model(primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9)
    lp.add_columns(np.r_[1.0, np.zeros(rows)], np.r_[-np.inf, np.zeros(rows)], np.inf)
    lp.add_rows(-np.inf, 0.0, csr_array(np.c_[np.ones(columns), -matrix.T / unit]))
    lp.add_rows(1.0, 1.0, csr_array(np.r_[0.0, np.ones(rows)][None]))
    values, duals = lp.solve(context)
    x, y = vertex = _distribution(values[1:]), _distribution(duals[:columns])
    if gap(matrix, vertex) <= tolerance:
        return vertex
    return min(vertex, _on_supports(matrix, vertex, x > 0, y > 0), key=partial(gap, matrix))


def by_interior_point(matrix: Floats, tolerance: float, stop: Callable[[], object]) -> Mixtures:
    """Return mixtures whose gap is within `tolerance`, or the best that floating point gives.

    The entries should be about 1. It returns its best so far once `stop()` is true.
    """
    if matrix.shape[0] > matrix.shape[1]:
        return by_interior_point(-matrix.T, tolerance, stop)[::-1]
    best, least = None, np.inf
    for point in _central_path(matrix):
        mixtures = _distribution(point.x), _distribution(point.y)
        if (left := gap(matrix, mixtures)) < least:
            best, least = mixtures, left
        if left <= max(tolerance, _SUPPORTS_SHOW):
            sparse = _on_supports(
                matrix, mixtures, point.x > point.row_slack, point.y > point.column_slack
            )
            if (left := gap(matrix, sparse)) <= max(tolerance, _NOISE):
                return sparse
            if left < least:
                best, least = sparse, left
        if stop():
            break
    assert best is not None
    return best


class _Point(NamedTuple):
    """An iterate or a step. A solution has `x * row_slack` and `y * column_slack` all zero."""

    x: Floats  # [rows]
    column_slack: Floats  # [columns]: x @ matrix - lower
    lower: float
    y: Floats  # [columns]
    row_slack: Floats  # [rows]: upper - matrix @ y
    upper: float

    @property
    def complementarity(self) -> float:
        return float(self.x @ self.row_slack + self.y @ self.column_slack)

    def moved(self, step: "_Point", share: float) -> "_Point":
        """Take each player's part of `step`, but at most `share` of the way to their boundary."""
        parts: list[Any] = []
        halves: Any = (self[:3], step[:3]), (self[3:], step[3:])
        for own, change in halves:
            fall = max(-np.min(change[0] / own[0]), -np.min(change[1] / own[1]), share)
            parts += [a + share / fall * b for a, b in zip(own, change, strict=True)]
        return _Point(*parts)


def _central_path(matrix: Floats) -> Iterator[_Point]:
    """Yield iterates from uniform play on, until rounding stops their progress."""
    rows, columns = matrix.shape
    x, y = np.full(rows, 1 / rows), np.full(columns, 1 / columns)
    earned, conceded = x @ matrix, matrix @ y
    margin = max(conceded.max() - earned.min(), _NOISE)
    lower, upper = earned.min() - margin, conceded.max() + margin
    point = _Point(x, earned - lower, lower, y, upper - conceded, upper)
    for _ in range(_MOST_ITERATIONS):
        yield point
        if not (now := point.complementarity) > _NOISE:
            return
        try:
            newton = _newton(matrix, point)
        except linalg.LinAlgError:
            return
        affine = newton(0.0, 0.0)
        target = (point.moved(affine, 1.0).complementarity / now) ** 3 * now / (rows + columns)
        step = newton(target - affine.x * affine.row_slack, target - affine.y * affine.column_slack)
        del newton  # its factor is as large as the matrix
        point = point.moved(step, _TO_BOUNDARY)


def _newton(matrix: Floats, point: _Point) -> Callable[[Floats | float, Floats | float], _Point]:
    """Factorise, and return the Newton step as a function of the targets for the two products.

    Eliminating all but the rows' change leaves `(C W C' + diag(row_slack / x)) dx + dupper = rhs`,
    where `W` is `y / column_slack` and `C` is the matrix less each row's mean under those weights.
    """
    x, column_slack, lower, y, row_slack, upper = point
    weight = y / column_slack
    mean = matrix @ weight / weight.sum()
    centred = matrix - mean[:, None]
    centred *= np.sqrt(weight)
    normal = centred @ centred.T
    del centred
    # As dx sums to 0, a constant changes nothing. It keeps the system regular near the solution.
    normal += normal.trace() / len(x) ** 2
    np.fill_diagonal(normal, normal.diagonal() * (1 + 10 * _NOISE) + row_slack / x)
    factor = linalg.cho_factor(normal.T, lower=True, overwrite_a=True, check_finite=False)
    unit = linalg.cho_solve(factor, np.ones(len(x)), check_finite=False)
    row_error, column_error = upper - matrix @ y - row_slack, x @ matrix - lower - column_slack

    def step(row_target: Floats | float, column_target: Floats | float) -> _Point:
        row_pull = row_target / x - row_slack
        pull = column_target / column_slack - y - weight * column_error
        excess = pull.sum() + y.sum() - 1
        rhs = matrix @ pull - excess * mean + row_pull - row_error
        dx = linalg.cho_solve(factor, rhs, check_finite=False)
        dupper = dx.sum() / unit.sum()
        dx -= dupper * unit
        dlower = mean @ dx - excess / weight.sum()
        change = dx @ matrix - dlower
        dy, drow = pull - weight * change, row_pull - row_slack / x * dx
        return _Point(dx, change + column_error, dlower, dy, drow, dupper)

    return step


def _on_supports(matrix: Floats, mixtures: Mixtures, rows: Bools, columns: Bools) -> Mixtures:
    """Keep only the actions in `rows` and `columns`, and make each player indifferent to those."""
    rows[mixtures[0].argmax()] = columns[mixtures[1].argmax()] = True
    played, x, y = matrix[np.ix_(rows, columns)], np.zeros(len(rows)), np.zeros(len(columns))
    x[rows] = _equalising(played.T, mixtures[0][rows])
    y[columns] = _equalising(played, mixtures[1][columns])
    return _distribution(x), _distribution(y)


def _equalising(matrix: Floats, mixture: Floats) -> Floats:
    """Return a distribution near `mixture` against which all rows earn the same."""
    system = np.block([[matrix, -np.ones((len(matrix), 1))], [np.ones(len(mixture)), 0.0]])
    earned = matrix @ mixture
    error = np.r_[earned.mean() - earned, 1 - mixture.sum()]
    if len(matrix) == len(mixture):  # as in any generic game, and LU is far the quicker
        with suppress(np.linalg.LinAlgError):
            if np.abs(change := np.linalg.solve(system, error)).max() < mixture.max():
                return mixture + change[:-1]
    change = linalg.lstsq(system, error, 1e-12, check_finite=False, lapack_driver="gelsy")[0]
    return mixture + change[:-1]


def gap(matrix: Floats, mixtures: Mixtures) -> float:
    """Return the sum of what the two players would gain by best responses."""
    return float((matrix @ mixtures[1]).max() - (mixtures[0] @ matrix).min())


def _distribution(weights: Floats) -> Floats:
    positive = np.maximum(weights, 0.0)
    return positive / positive.sum()
