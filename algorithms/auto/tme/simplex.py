"""The dual simplex method, for LPs that have far more rows than columns and need few pivots.

The LP maximises column 0, with row 0 of the matrix at 1 and no row negative. A *basis* is as many
rows as there are columns, row 0 among them. So it stays small however many rows there are, and
going on from another LP's basis costs only one factorisation of it.

HiGHS's basis has a place for every row, and it sets itself up anew for each LP. Given the same
LPs, first bases and cutoffs from searches of `kuhn` with 5, 6 and 8 ranks and `leduc:ranks=2`, its
dual simplex (highspy 1.16) took 3.0 to 4.6 times the CPU time of this one, more on the larger.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.auto.tme.lu import Factors, express, factorised, solve
from algorithms.auto.tme.tolerances import FEASIBILITY, NEGLIGIBLE, NOISE
from algorithms.numerics import costs
from algorithms.numerics.sparse import Indices, Sparse, combine_rows, signed, transposed, unsigned
from algorithms.runtime.context import Context
from games.arrays import Bools, Floats, Longs, totals
from games.kernel import kernel

_UPDATES = 80  # pivots between factorisations
_LEAST_PIVOT = math.sqrt(NOISE)  # dividing by a smaller one would lose over half the digits


class Vertex(NamedTuple):
    """The basic solution where the method stopped.

    Short of the optimum, `columns` leaves some rows negative.
    """

    columns: Floats
    duals: Floats  # [rows]: adding these multiples of the rows to the objective makes it constant
    basis: Longs


class _Rows(NamedTuple):
    """What is known of each row as the pivots go on."""

    value: Floats
    weight: Floats  # about the squared length of its terms in the basis (Devex; Harris 1973)
    counted: Floats  # how much it counts in that length: 0 for the first basis's rows
    suspects: Indices  # begins with the *listed* rows, which include all the negative ones
    is_listed: Bools
    change: Floats  # scratch space, as is `moved`
    moved: Indices


def simplex_work(pivots: int, rows: int) -> float:
    """Count the work of a factorisation and `pivots` pivots, each as a pass over half the rows."""
    return costs.PYTHON_ROUND + costs.GRAPH_EDGE * pivots * rows / 2


class Simplex:
    """A dual simplex solver for one LP after another, which adds up their counted `work`.

    It gives an LP up after `most_factorisations`, which by default is its number of rows.
    """

    def __init__(self, most_factorisations: int | None = None) -> None:
        self.work = 0.0
        self._most_factorisations = most_factorisations

    def attempt(
        self, matrix: Sparse, basis: Longs, cutoff: float, context: Context
    ) -> Vertex | None:
        """Go on from a `basis` with no negative duals, to the optimum or to below `cutoff`.

        It gives up if it stalls, with duals that still bound the LP. The result is None if
        rounding makes the basis singular.
        """
        by_column, lengths = transposed(matrix), np.diff(matrix.start)
        weight = totals(by_column.indices, by_column.value**2, matrix.rows)
        counted, change = weight.copy(), np.zeros(matrix.rows)
        counted[basis] = 0.0
        suspects, moved = (np.empty(n + 1, np.uint32) for n in (matrix.rows, matrix.entries))
        for _ in range(self._most_factorisations or matrix.rows):
            context.check()
            basis = np.sort(basis)
            basis = basis[np.argsort(np.where(basis, lengths[basis], 0), kind="stable")]
            if (factors := factorised(matrix, basis)) is None:
                return None
            columns, duals = _vertex(factors)
            value = combine_rows(by_column, columns)
            value[basis] = 0.0
            listed = int(np.count_nonzero(negative := value < -FEASIBILITY))
            suspects[:listed] = np.flatnonzero(negative)
            rows = _Rows(value, weight, counted, suspects, negative, change, moved)
            pivots = _pivot(matrix, by_column, factors, basis, columns, duals, rows, listed, cutoff)
            self.work += simplex_work(pivots, matrix.rows)
            if pivots < _UPDATES:
                break
        spread = np.zeros(matrix.rows)
        spread[basis] = duals
        return Vertex(columns, spread, basis)


def _vertex(factors: Factors) -> tuple[Floats, Floats]:
    """Return the basic solution's columns, and the duals of the basis's rows."""
    size = len(factors.column)
    columns, duals, first = np.zeros(size), np.zeros(size), np.eye(1, size)[0]
    express(factors, -first, duals)
    solve(factors, first, columns)
    return columns, duals


@kernel
def _pivot(
    by_row: Sparse,
    by_column: Sparse,
    factors: Factors,
    basis: Longs,
    columns: Floats,
    duals: Floats,
    rows: _Rows,
    listed: int,
    cutoff: float,
) -> int:
    """Exchange rows of the `basis` until done or due for new factors, and return how many.

    `basis`, `columns` and `duals` are [columns], and are updated in place. The duals stay non-
    negative, so `columns[0]` is always a bound on the LP, and only falls.
    """
    size, counted = len(basis), rows.counted
    # Each exchange is kept as the entering row in terms of the basis before it, and its place.
    exchanges, places = np.empty((_UPDATES, size)), np.zeros(_UPDATES, np.uint32)
    work, direction, count = np.zeros(size), np.zeros(size), signed(0)
    while count < _UPDATES:
        entering, listed = _most_negative(rows, listed)
        if entering < 0 or columns[0] < cutoff:
            break
        for at in range(by_row.start[entering], by_row.start[entering + 1]):
            work[by_row.indices[at]] = by_row.value[at]
        terms = exchanges[count]
        express(factors, work, terms)
        _catch_up(exchanges[:count], places, terms)
        leaving = _ratio_test(terms, duals)
        if not leaving:
            rows.value[entering] = 0.0  # no region is empty, so it is negative only by rounding
            continue
        places[count], pivot = leaving, terms[leaving]
        step, weight = max(duals[leaving], 0.0) / pivot, counted[entering]
        for place in range(size):
            if terms[place] != 0:
                duals[place] -= step * terms[place]
                weight += counted[basis[place]] * terms[place] ** 2
        duals[leaving], basis[leaving] = step, entering
        _undo(exchanges[:count], places, leaving, work)
        solve(factors, work, direction)
        length = -rows.value[entering] / pivot
        for column in range(size):
            columns[column] += length * direction[column]
        listed = _move(rows, listed, by_column, direction, length, max(weight, 1.0) / pivot**2)
        count += 1
    return count


@kernel
def _catch_up(exchanges: Floats, places: Indices, terms: Floats) -> None:
    """Turn a row's `terms` [columns] in the factorised basis into those in the present one.

    `exchanges` is [pivots so far, columns], and `places` has where each one's row entered.
    """
    for count in range(len(exchanges)):
        place, exchange = places[count], exchanges[count]
        if abs(terms[place]) > NOISE:
            share = terms[place] / exchange[place]
            for other in range(len(terms)):
                terms[other] -= share * exchange[other]
            terms[place] = share


@kernel
def _undo(exchanges: Floats, places: Indices, leaving: int, sides: Floats) -> None:
    """Write how the factorised basis's rows change if, of the present one's, `leaving` gains 1.

    `sides` [columns] starts at zero, and is only ever non-zero at the `touched` places.
    """
    touched, many = np.empty(len(exchanges) + 2, np.uint32), 1
    touched[0], sides[leaving] = leaving, 1.0
    for count in range(len(exchanges) - 1, -1, -1):
        place = places[count]
        left, sides[place] = sides[place], 0.0
        new = left == 0
        for at in range(many):
            left -= exchanges[count, touched[at]] * sides[touched[at]]
            new &= touched[at] != place
        sides[place], touched[many] = left / exchanges[count, place], place
        many += new and left != 0


@kernel
def _move(
    rows: _Rows, listed: int, by_column: Sparse, direction: Floats, length: float, growth: float
) -> int:
    """Update the rows for a step of `length` in `direction` [columns]; return the new `listed`.

    Every negative row is listed afterwards, and `rows.change` is zero again.
    """
    value, weight, _, suspects, is_listed, change, moved = rows
    start, index, entry, _ = by_column
    count, end = unsigned(0), unsigned(listed)
    for column in range(len(direction)):
        slope = direction[column]
        if slope != 0:
            for at in range(start[column], start[column + 1]):
                moved[count] = row = index[at]
                count += unsigned(change[row] == 0)
                change[row] += slope * entry[at]
    for at in range(count):
        suspects[end] = row = moved[at]
        value[row] += length * change[row]
        weight[row] = max(weight[row], growth * change[row] ** 2)
        new = (value[row] < -FEASIBILITY) & ~is_listed[row]
        change[row], is_listed[row], end = 0.0, is_listed[row] | new, end + unsigned(new)
    return signed(end)


@kernel
def _most_negative(rows: _Rows, listed: int) -> tuple[int, int]:
    """Return the most negative row for its weight, or -1; and how many rows stay `listed`."""
    value, weight, _, suspects, is_listed = rows[:5]
    worst, score, kept = -1, 0.0, 0
    for at in range(listed):
        suspects[kept] = row = suspects[at]
        is_listed[row] = negative = value[row] < -FEASIBILITY
        kept += negative
        if negative and value[row] ** 2 > score * weight[row]:
            worst, score = signed(row), value[row] ** 2 / weight[row]
    return worst, kept


@kernel
def _ratio_test(terms: Floats, duals: Floats) -> int:
    """Return the place with the largest pivot among those whose duals run out first, or 0.

    This is the test of Harris (1973). `terms` and `duals` are [columns]. Row 0 never leaves.
    """
    longest = np.inf
    for place in range(1, len(terms)):
        left = max(duals[place], 0.0) + NEGLIGIBLE
        if left < longest * terms[place] and terms[place] > _LEAST_PIVOT:
            longest = left / terms[place]
    leaving, pivot = 0, _LEAST_PIVOT
    for place in range(1, len(terms)):
        if (terms[place] > pivot) & (duals[place] <= longest * terms[place]):
            leaving, pivot = place, terms[place]
    return leaving
