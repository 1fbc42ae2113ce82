"""`auto` on an array game: a double oracle on the matrix of the two sides' joint actions.

A best response is one product with the matrix, so every round proves both bounds. A side that has
a better reply doubles its working set. So the rounds are few, and the last dominates the cost.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from algorithms.model.matrix import Matrix
from algorithms.model.problem import Problem
from algorithms.runtime.context import Context, SolverError
from algorithms.runtime.methods import record
from games.arrays import Floats, Longs

CHECKPOINT = "matrix"

_FIRST_ACTIONS = 32
_WHOLE_SHARE = 0.25  # a working set with more of a side's actions takes them all
# Up to here the simplex method takes about 10 ms. It gives the shortest lotteries, and it alone
# gains from sparsity.
_SIMPLEX_NONZEROS = 10_000
_DENSE_COPIES = 4  # of the restricted matrix, that a solve holds at once


def solve(problem: Problem, matrix: Matrix, context: Context) -> None:
    """Go on until the gap closes, a limit comes, or neither side has a better reply."""
    context.details["method"] = "matrix"
    payoff = matrix.payoff
    x, y = (np.full(count, 1 / count) for count in payoff.shape)
    earned, conceded = x @ payoff, payoff @ y
    context.offer(lower=earned.min(), team=partial(problem.uniform, problem.team))
    context.offer(upper=conceded.max(), opponent=partial(problem.uniform, problem.opponents))
    none = np.arange(0)
    rows, columns = context.restore(CHECKPOINT) or (_grown(none, conceded), _grown(none, -earned))
    while True:
        context.check()
        context.log(f"round {context.iterations + 1}: {len(rows):,} by {len(columns):,} actions")
        context.reserve(_DENSE_COPIES * payoff.itemsize * len(rows) * len(columns))
        with context.phase("master"):
            x, y = _equilibrium(payoff[np.ix_(rows, columns)], problem, context)
        with context.phase("pricing"):
            earned = _spread(x, rows, payoff.shape[0]) @ payoff
            conceded = payoff @ _spread(y, columns, payoff.shape[1])
        context.report(
            lower=earned.min(),
            team=partial(matrix.team.strategy, rows, x),
            upper=conceded.max(),
            opponent=partial(matrix.opponents.strategy, columns, y),
        )
        size = len(rows) + len(columns)
        if conceded.max() > conceded[rows].max():
            rows = _grown(rows, conceded)
        if earned.min() < earned[columns].min():
            columns = _grown(columns, -earned)
        if len(rows) + len(columns) == size:
            return
        context.checkpoint(CHECKPOINT, partial(tuple, (rows, columns)))


def _equilibrium(restricted: Floats, problem: Problem, context: Context) -> tuple[Floats, Floats]:
    """Solve the `restricted` matrix, which is rescaled in place, to half of the run's gap."""
    with context.clock.paused():
        from algorithms.numerics import matrix_game
    restricted -= problem.shift
    scale = 2.0 ** math.frexp(max(restricted.max(), -restricted.min()))[1]
    restricted /= scale
    tolerance = max(context.gap - 2 * problem.rounding, 0.0) / 2 / scale
    methods = {
        "simplex": partial(matrix_game.by_simplex, restricted, tolerance, context),
        "dense-interior": partial(
            matrix_game.by_interior_point, restricted, tolerance, context.reason_to_stop
        ),
    }
    # Where the entries span many magnitudes either method may fall short, and the other is tried.
    found = []
    for name in methods if np.count_nonzero(restricted) <= _SIMPLEX_NONZEROS else reversed(methods):
        with record(context, name), suppress(SolverError):
            found.append(methods[name]())
            left = matrix_game.gap(restricted, found[-1])
            if left <= max(tolerance, problem.rounding / scale) or context.reason_to_stop():
                break
    return min(found, key=partial(matrix_game.gap, restricted))


def _grown(kept: Longs, gains: Floats) -> Longs:
    """Return the `kept` actions, and as many again of those others that have the best `gains`."""
    count = max(2 * len(kept), _FIRST_ACTIONS)
    if count > _WHOLE_SHARE * len(gains):
        return np.arange(len(gains))
    losses = -gains
    losses[kept] = -np.inf
    return np.sort(np.argpartition(losses, count)[:count])


def _spread(shares: Floats, actions: Longs, count: int) -> Floats:
    mixture = np.zeros(count)
    mixture[actions] = shares
    return mixture
