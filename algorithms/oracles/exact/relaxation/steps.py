"""The primal-dual hybrid gradient method, reflected and anchored (Lu and Yang 2024).

Each row and column has its own step, from its number of entries (Pock and Chambolle 2011). Steps
are taken in single precision, but as offsets from the anchor, so they lose nothing as they shrink.
"""

import numpy as np
from numpy.typing import NDArray

from algorithms.numerics.sparse import Indices
from algorithms.numerics.sparse import unsigned as _u
from algorithms.oracles.exact.relaxation.cuts import PLUS, WIDTH
from games.arrays import Bools, Floats
from games.kernel import kernel

_STEP = 0.998  # of the largest that is sure to converge
_f = np.float32
_Singles = NDArray[np.float32]


@kernel
def reduced_gains(rows: Indices, cuts: Indices, gains: Floats, duals: Floats) -> Floats:
    """The `gains` [columns + 1], less what the `duals` [rows + cuts] charge for each column."""
    reduced = gains.copy()
    for row in range(len(rows)):
        reduced[rows[row, 0]] += duals[row]
        for action in range(rows[row, 3]):
            reduced[rows[row, 1] + _u(action) * rows[row, 2]] -= duals[row]
    for cut in range(len(cuts)):
        for place in range(WIDTH):
            reduced[cuts[cut, place]] += duals[len(rows) + cut] * (-1 if place < PLUS else 1)
    return reduced


@kernel
def iterate(
    rows: Indices,
    cuts: Indices,
    reduced: Floats,
    plan: Floats,
    duals: Floats,
    shut: Bools,
    weight: float,
    steps: int,
) -> tuple[float, float]:
    """Move `plan` [columns + 1] and `duals` [rows + cuts], whose reduced gains are `reduced`.

    The `shut` columns stay as they are. `weight` is the duals' step against the plan's. Returns
    how far each went, in its own norm.
    """
    size, count = len(plan), len(rows)
    entries, excess = np.zeros(size, _f), np.zeros(len(duals), _f)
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
    # The duals' offsets are in units of `weight`, and `pull` is each column's gain less them.
    pace, gain, floor = np.zeros(size, _f), np.empty(size, _f), np.empty(size, _f)
    for column in range(size):
        pace[column] = 0.0 if shut[column] or column == 0 else _STEP / entries[column]
        gain[column], floor[column] = reduced[column] / weight, -plan[column]
    rate, least = np.empty(len(duals), _f), np.empty(len(cuts), _f)
    for row in range(len(duals)):
        rate[row] = _STEP / (rows[row, 3] + 1 if row < count else WIDTH)
    for cut in range(len(cuts)):
        least[cut] = -duals[count + cut] / weight
    moved, charged, ahead, pull = np.zeros(size, _f), np.zeros_like(rate), gain.copy(), gain.copy()
    for step in range(steps):
        share, reflection = (step + 1) / (step + 2), 2.0
        if step == steps - 1:
            share = reflection = 1.0
        new, old = _f(share * reflection), _f(share * (reflection - 1))
        _step_plan(moved, ahead, pull, gain, pace, floor, new, old)
        _step_rows(rows, charged, ahead, pull, excess, rate, new, old)
        _step_cuts(cuts, charged[count:], ahead, pull, excess[count:], least, new, old)
    far = charges = 0.0
    for column in range(1, size - 1):
        plan[column] = min(max(plan[column] + moved[column], 0.0), 1.0)
        far += np.float64(moved[column]) ** 2 * entries[column]
    for row in range(len(duals)):
        duals[row] += weight * charged[row]
        charges += np.float64(charged[row]) ** 2 / rate[row]
    for cut in range(len(cuts)):
        duals[count + cut] *= charged[count + cut] > least[cut]
        duals[count + cut] = max(duals[count + cut], 0.0)
    return np.sqrt(far), weight * np.sqrt(charges)


@kernel
def _step_plan(
    moved: _Singles,
    ahead: _Singles,
    pull: _Singles,
    gain: _Singles,
    pace: _Singles,
    floor: _Singles,
    new: np.float32,
    old: np.float32,
) -> None:
    for column in range(len(moved)):
        was, lowest = moved[column], floor[column]
        to = was + pace[column] * pull[column]
        to = to if to > lowest else lowest
        to = to if to < lowest + _f(1) else lowest + _f(1)
        ahead[column], moved[column] = to + to - was, new * to - old * was
        pull[column] = gain[column]


@kernel
def _step_rows(
    rows: Indices,
    charged: _Singles,
    ahead: _Singles,
    pull: _Singles,
    excess: _Singles,
    rate: _Singles,
    new: np.float32,
    old: np.float32,
) -> None:
    flat, keep = rows.reshape(-1), new - old
    for row in range(_u(len(rows))):
        at = _u(4) * row
        parent, first, stride, actions = (
            flat[at],
            flat[at + _u(1)],
            flat[at + _u(2)],
            flat[at + _u(3)],
        )
        second = first + stride
        total = excess[row] - ahead[parent] + (ahead[first] + ahead[second])
        if actions > 2:
            for action in range(2, actions):
                total += ahead[first + _u(action) * stride]
        charge = charged[row] = keep * charged[row] + new * rate[row] * total
        pull[parent] += charge
        pull[first] -= charge
        pull[second] -= charge
        if actions > 2:
            for action in range(2, actions):
                pull[first + _u(action) * stride] -= charge


@kernel
def _step_cuts(
    cuts: Indices,
    charged: _Singles,
    ahead: _Singles,
    pull: _Singles,
    excess: _Singles,
    least: _Singles,
    new: np.float32,
    old: np.float32,
) -> None:
    for cut in range(len(cuts)):
        total = excess[cut]
        for place in range(WIDTH):
            total += ahead[cuts[cut, place]] * _f(1 if place < PLUS else -1)
        to = charged[cut] + _f(_STEP / WIDTH) * total
        to = to if to > least[cut] else least[cut]
        charge = charged[cut] = new * to - old * charged[cut]
        for place in range(WIDTH):
            pull[cuts[cut, place]] -= charge * _f(1 if place < PLUS else -1)
