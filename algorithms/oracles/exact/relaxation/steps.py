"""The primal-dual hybrid gradient method, reflected and anchored (Lu and Yang 2024).

Each row and column has its own step, from its number of entries (Pock and Chambolle 2011). Steps
are taken in single precision, but as offsets from the anchor, so they lose nothing as they shrink.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.numerics.sparse import Indices
from algorithms.numerics.sparse import unsigned as _u
from algorithms.oracles.exact.relaxation.cuts import PLUS, WIDTH
from algorithms.oracles.exact.relaxation.polytope import ROW_WIDTH
from algorithms.runtime import parallel
from games.arrays import Bools, Floats
from games.kernel import kernel

_STEP = 0.998  # the step size, as a share of the largest that is sure to converge
_f = np.float32
_Singles = NDArray[np.float32]


@kernel
def reduced_gains(rows: Indices, cuts: Indices, gains: Floats, duals: Floats) -> Floats:
    """Return `gains` [columns + 1] less what the `duals` [rows + cuts] charge each column."""
    reduced = gains.copy()
    for row in range(len(rows)):
        reduced[rows[row, 0]] += duals[row]
        for action in range(rows[row, 3]):
            reduced[rows[row, 1] + _u(action) * rows[row, 2]] -= duals[row]
    for cut in range(len(cuts)):
        for place in range(WIDTH):
            reduced[cuts[cut, place]] += duals[len(rows) + cut] * (-1 if place < PLUS else 1)
    return reduced


class _Iterate(NamedTuple):
    """The offsets from the anchor, and what a step reads. The duals' are in units of the weight."""

    offset: _Singles  # [columns + 1], as are the next five
    extrapolated: _Singles
    gain: _Singles
    step_size: _Singles
    floor: _Singles
    entries: _Singles
    dual_offset: _Singles  # [rows + cuts], as are the next two
    excess: _Singles
    rate: _Singles
    least: _Singles  # [cuts]


def iterate(
    rows: Indices,
    cuts: Indices,
    reduced: Floats,
    plan: Floats,
    duals: Floats,
    barred: Bools,
    weight: float,
    steps: int,
    parts: int = 1,
) -> tuple[float, float]:
    """Move `plan` [columns + 1] and `duals` [rows + cuts], whose reduced gains are `reduced`.

    The `barred` columns stay as they are. `weight` is the duals' step against the plan's. Returns
    how far each went, in its own norm. Each step is cut into `parts` for the run's threads.
    """
    now = _anchored(rows, cuts, reduced, plan, duals, barred, weight)
    # Each part of the rows has a gradient of its own. They add up to the gains less the duals.
    gradients = np.zeros((parts, len(plan)), _f)
    gradients[0] = now.gain
    shares = np.arange(1, steps + 1) / np.arange(2, steps + 2)
    new, old = (2 * shares).astype(_f), shares.astype(_f)
    new[-1], old[-1] = 1.0, 0.0  # the last step is a plain one
    if parts == 1:
        _steps(rows, cuts, now, gradients, new, old)
    else:
        for factors in zip(new, old, strict=True):
            parallel.each(partial(_step_columns, now, gradients, *factors), range(parts))
            parallel.each(partial(_step_duals, rows, cuts, now, gradients, *factors), range(parts))
    offsets = now.offset, now.dual_offset
    return _apply_offsets(plan, duals, *offsets, now.entries, now.rate, now.least, weight)


@kernel
def _anchored(
    rows: Indices,
    cuts: Indices,
    reduced: Floats,
    plan: Floats,
    duals: Floats,
    barred: Bools,
    weight: float,
) -> _Iterate:
    """Return the iterate whose anchor is `plan` [columns + 1] and `duals` [rows + cuts]."""
    size, count = len(plan), len(rows)
    entries, excess = _residuals(rows, cuts, plan)
    step_size, gain, floor = np.zeros(size, _f), np.empty(size, _f), np.empty(size, _f)
    for column in range(size):
        step_size[column] = 0.0 if barred[column] or column == 0 else _STEP / entries[column]
        gain[column], floor[column] = reduced[column] / weight, -plan[column]
    rate, least = np.empty(len(duals), _f), np.empty(len(cuts), _f)
    for row in range(len(duals)):
        rate[row] = _STEP / (rows[row, 3] + 1 if row < count else WIDTH)
    for cut in range(len(cuts)):
        least[cut] = -duals[count + cut] / weight
    offset, extrapolated, dual_offset = (
        np.zeros(size, _f),
        np.zeros(size, _f),
        np.zeros(len(duals), _f),
    )
    return _Iterate(
        offset, extrapolated, gain, step_size, floor, entries, dual_offset, excess, rate, least
    )


@kernel
def _steps(
    rows: Indices, cuts: Indices, now: _Iterate, gradients: _Singles, new: _Singles, old: _Singles
) -> None:
    """Take a step in one part for each of the factors `new` and `old` [steps]."""
    for step in range(len(new)):
        _step_columns(now, gradients, new[step], old[step], 0)
        _step_duals(rows, cuts, now, gradients, new[step], old[step], 0)


@kernel
def _step_columns(
    now: _Iterate, gradients: _Singles, new: np.float32, old: np.float32, part: int
) -> None:
    """Step one `part` of the plan, and leave only its gain in `gradients` [parts, columns]."""
    parts, size = gradients.shape
    own = slice(size * part // parts, size * (part + 1) // parts)
    gradient = gradients[0][own]
    for other in range(1, parts):
        more = gradients[other][own]
        for column in range(len(more)):
            gradient[column] += more[column]
            more[column] = 0
    _step_plan(
        now.offset[own],
        now.extrapolated[own],
        gradient,
        now.gain[own],
        now.step_size[own],
        now.floor[own],
        new,
        old,
    )


@kernel
def _step_duals(
    rows: Indices,
    cuts: Indices,
    now: _Iterate,
    gradients: _Singles,
    new: np.float32,
    old: np.float32,
    part: int,
) -> None:
    """Step one `part` of the rows and cuts, and take it off its row of `gradients`."""
    parts, count, gradient, moved = len(gradients), len(rows), gradients[part], now.extrapolated
    own = slice(count * part // parts, count * (part + 1) // parts)
    _step_rows(
        rows[own], now.dual_offset[own], moved, gradient, now.excess[own], now.rate[own], new, old
    )
    own = slice(len(cuts) * part // parts, len(cuts) * (part + 1) // parts)
    dual_offset, excess = now.dual_offset[count:][own], now.excess[count:][own]
    _step_cuts(cuts[own], dual_offset, moved, gradient, excess, now.least[own], new, old)


@kernel
def _residuals(rows: Indices, cuts: Indices, plan: Floats) -> tuple[_Singles, _Singles]:
    """Return each column's number of entries, and the value at `plan` of each row and cut."""
    size, count = len(plan), len(rows)
    entries, excess = np.zeros(size, _f), np.zeros(count + len(cuts), _f)
    for row in range(count):
        total = -plan[rows[row, 0]]
        entries[rows[row, 0]] += 1
        for action in range(rows[row, 3]):
            column = rows[row, 1] + _u(action) * rows[row, 2]
            total += plan[column]
            entries[column] += 1
        excess[row] = total
    for cut in range(len(cuts)):
        total = 0.0
        for place in range(WIDTH):
            total += plan[cuts[cut, place]] * (1 if place < PLUS else -1)
            entries[cuts[cut, place]] += 1
        excess[count + cut] = total
    return entries, excess


@kernel
def _apply_offsets(
    plan: Floats,
    duals: Floats,
    offset: _Singles,
    dual_offset: _Singles,
    entries: _Singles,
    rate: _Singles,
    least: _Singles,
    weight: float,
) -> tuple[float, float]:
    """Add the offsets to `plan` [columns + 1] and `duals` [rows + cuts], and return their norms.

    The plan stays within 0 and 1, and no cut's dual is left negative, on which every bound rests.
    """
    size, count = len(plan), len(duals) - len(least)
    primal_norm = dual_norm = 0.0
    for column in range(1, size - 1):
        plan[column] = min(max(plan[column] + offset[column], 0.0), 1.0)
        primal_norm += np.float64(offset[column]) ** 2 * entries[column]
    for row in range(len(duals)):
        duals[row] += weight * dual_offset[row]
        dual_norm += np.float64(dual_offset[row]) ** 2 / rate[row]
    for cut in range(len(least)):
        duals[count + cut] *= dual_offset[count + cut] > least[cut]
        duals[count + cut] = max(duals[count + cut], 0.0)
    return np.sqrt(primal_norm), weight * np.sqrt(dual_norm)


@kernel
def _step_plan(
    offset: _Singles,
    extrapolated: _Singles,
    gradient: _Singles,
    gain: _Singles,
    step_size: _Singles,
    floor: _Singles,
    new: np.float32,
    old: np.float32,
) -> None:
    """Take one projected step in the plan's `offset`; every array is [columns + 1].

    The offset becomes `new` times the step's end less `old` times its start. `extrapolated` is
    written for the dual step, and `gradient` is reset to `gain`.
    """
    for column in range(len(offset)):
        was, lowest = offset[column], floor[column]
        to = was + step_size[column] * gradient[column]
        to = to if to > lowest else lowest
        to = to if to < lowest + _f(1) else lowest + _f(1)
        extrapolated[column], offset[column] = to + to - was, new * to - old * was
        gradient[column] = gain[column]


@kernel
def _step_rows(
    rows: Indices,
    dual_offset: _Singles,
    extrapolated: _Singles,
    gradient: _Singles,
    excess: _Singles,
    rate: _Singles,
    new: np.float32,
    old: np.float32,
) -> None:
    """Take one step in the rows' `dual_offset` [rows], and take it off `gradient` [columns + 1].

    `excess` [rows] is each row's value at the anchor, and `rate` [rows] its step size. Every row
    has at least two actions.
    """
    flat, keep = rows.reshape(-1), new - old
    for row in range(_u(len(rows))):
        at = _u(ROW_WIDTH) * row
        parent, first, stride, actions = (
            flat[at],
            flat[at + _u(1)],
            flat[at + _u(2)],
            flat[at + _u(3)],
        )
        second = first + stride
        total = excess[row] - extrapolated[parent] + (extrapolated[first] + extrapolated[second])
        if actions > 2:
            for action in range(2, actions):
                total += extrapolated[first + _u(action) * stride]
        charge = dual_offset[row] = keep * dual_offset[row] + new * rate[row] * total
        gradient[parent] += charge
        gradient[first] -= charge
        gradient[second] -= charge
        if actions > 2:
            for action in range(2, actions):
                gradient[first + _u(action) * stride] -= charge


@kernel
def _step_cuts(
    cuts: Indices,
    dual_offset: _Singles,
    extrapolated: _Singles,
    gradient: _Singles,
    excess: _Singles,
    least: _Singles,
    new: np.float32,
    old: np.float32,
) -> None:
    """Take one step in the cuts' `dual_offset` [cuts], and take it off `gradient` [columns + 1].

    The step is projected on `least` [cuts], the offset at which a dual is 0.
    """
    for cut in range(len(cuts)):
        total = excess[cut]
        for place in range(WIDTH):
            total += extrapolated[cuts[cut, place]] * _f(1 if place < PLUS else -1)
        to = dual_offset[cut] + _f(_STEP / WIDTH) * total
        to = to if to > least[cut] else least[cut]
        charge = dual_offset[cut] = new * to - old * dual_offset[cut]
        for place in range(WIDTH):
            gradient[cuts[cut, place]] -= charge * _f(1 if place < PLUS else -1)
