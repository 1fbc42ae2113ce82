"""Compress a solution to a game that is given by its oracles, by choosing among its own plans.

A MIP picks the best few plans against the replies that are known, and the opponent's exact search
then either proves their guarantee or adds a reply.
"""

import time
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import milp
from scipy.sparse import block_array, eye_array

from algorithms.generation.oracle_games.master import MatrixLP
from algorithms.model.oracle_games import PlanMixture, mixture
from algorithms.model.solution import Solution
from algorithms.runtime.context import Context
from algorithms.solutions.oracle_games import guarantee
from games.arrays import Floats, Longs
from games.errors import InputError
from games.oracles.game import OracleGame

Guaranteed = tuple[float, PlanMixture]


class PlanSelection:
    """The search for small lotteries over the plans of a solution's team strategy.

    Attributes:
        whole: That strategy, and its guarantee.
    """

    def __init__(self, game: OracleGame, solution: Solution) -> None:
        if solution.team_strategy is None:
            raise InputError(f"the solution has no team strategy: its status is {solution.status}")
        self._game, self._team = game, mixture(game, solution.team_strategy, 0)
        opponent = solution.opponent_strategy
        self._replies = [*mixture(game, opponent, 1).plans] if opponent else [game.first_plans[1]]
        self._matrix = game.block(self._team.plans, self._replies)
        self.whole = self._evaluated(self._team.probabilities)

    def run(
        self, counts: list[int], seconds: float, on_progress: Callable[[str], None]
    ) -> dict[int, Guaranteed]:
        """Return a lottery for each of `counts`. The first gets half the time; Ctrl-C keeps it."""
        found: dict[int, Guaranteed] = {}
        end = time.perf_counter() + seconds
        try:
            for place, count in enumerate(counts):
                share = 1 / (len(counts) - place) if place or len(counts) == 1 else 0.5
                deadline = time.perf_counter() + share * (end - time.perf_counter())
                for best in self._improving(count, deadline):
                    found[count] = best
                    on_progress(f"{count} plans: {best[0]:.7g}")
        except KeyboardInterrupt:
            if not found:
                raise
        return found

    def _improving(self, count: int, deadline: float) -> Iterator[Guaranteed]:
        """Yield ever better lotteries over `count` plans, beginning with the likeliest plans."""
        chosen, best = np.arange(count), -np.inf
        while True:
            weights, known = np.zeros(len(self._matrix)), len(self._replies)
            weights[chosen] = MatrixLP().solve(self._matrix[chosen], Context())[0]
            hoped, lottery = (weights @ self._matrix).min(), self._evaluated(weights)
            if lottery[0] > best:
                best = lottery[0]
                yield lottery
            if (left := deadline - time.perf_counter()) <= 0:
                return
            close = 1e-7 * np.ptp(self._matrix)
            if len(self._replies) > known and lottery[0] < hoped - close and hoped > best + close:
                continue  # the same plans deserve new weights first
            picked, value = _best_rows(self._matrix, count, left / 2)
            if value <= best + close or (
                np.array_equal(picked, chosen) and len(self._replies) == known
            ):
                return
            chosen = picked

    def _evaluated(self, weights: Floats) -> Guaranteed:
        """Return the lottery with these weights and its guarantee, and note the replies to it."""
        game, plans = self._game, self._team.plans
        lottery = PlanMixture.of(game.sides[0], weights, plans)
        order = np.argsort(weights @ self._matrix, kind="stable")
        found = guarantee(game, lottery, tuple(self._replies[n] for n in order))
        if found.proven is None or found.proven > found.found:
            raise InputError(
                f"a solution of {game.name} cannot be compressed: opponent_replies proves no "
                "valid bound, so what a smaller lottery guarantees would be unknown"
            )
        if new := [reply for reply in found.replies if reply not in self._replies]:
            self._replies += new
            self._matrix = np.c_[self._matrix, game.block(plans, new)]
        return found.proven, lottery


def _best_rows(matrix: Floats, count: int, seconds: float) -> tuple[Longs, float]:
    """Return at most `count` rows whose mixture has the greatest least payoff, and that payoff.

    The columns of the MIP are the weights, whether each row is chosen, and the payoff.
    """
    (rows, columns), top, scale = matrix.shape, matrix.max(), np.ptp(matrix) or 1.0
    ones, identity = np.ones((1, rows)), eye_array(rows)
    constraints = block_array(
        [
            [(top - matrix.T) / scale, None, -np.ones((columns, 1))],
            [identity, -identity, None],
            [None, ones, None],
            [ones, None, None],
        ]
    )
    upper = np.r_[np.zeros(columns + rows), count, 1]
    solved = milp(
        np.r_[np.zeros(2 * rows), 1.0],
        integrality=np.r_[np.zeros(rows), np.ones(rows), 0],
        bounds=(0, 1),
        constraints=(
            constraints,
            np.where(np.arange(len(upper)) == len(upper) - 1, 1, -np.inf),
            upper,
        ),
        options={"time_limit": seconds, "mip_rel_gap": 1e-7},
    )
    if solved.x is None:
        return np.arange(count), -np.inf
    return np.flatnonzero(solved.x[rows:-1] > 0.5), top - scale * solved.fun
