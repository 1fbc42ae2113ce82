"""The master that mixes whole joint plans (Farina et al. 2021, section 6)."""

import hashlib
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack

from algorithms.generation.loop import Restricted
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.numerics.lp.maxmin import MaxminLP
from algorithms.runtime.context import Context
from games.arrays import Floats


class NormalFormMaster:
    """A master LP with one column for each joint plan, pure or randomised."""

    def __init__(self, game: TermGame, context: Context) -> None:
        self._game, self._context = game, context
        self._lp = lottery_lp(game)
        self._plans: list[JointPlan] = []
        self._known: set[bytes] = set()

    def add(self, columns: Sequence[JointPlan]) -> bool:
        """Add each plan whose payoff vector is new, and return whether there was one."""
        game, payoffs = self._game, []
        for plan in columns:
            self._context.check()
            payoff = game.team.reach(plan) @ game.payoff
            if (key := digest(payoff)) not in self._known:
                self._known.add(key)
                self._plans.append(plan)
                payoffs.append(csr_array(payoff[None]))
        if payoffs:
            self._lp.add_weights(vstack(payoffs), csr_array(np.ones((1, len(payoffs)))))
        return bool(payoffs)

    def solve(self) -> Restricted:
        """Return the best lottery over the plans so far, and the opponent's dual strategy."""
        weights, opponent = self._lp.solve(self._context)
        used = np.flatnonzero(weights > 0).tolist()
        return mixture(self._game, weights[used], [self._plans[entry] for entry in used], opponent)


def lottery_lp(game: TermGame) -> MaxminLP:
    """Return a master LP whose first added row makes the weights of a lottery sum to 1."""
    (opponent,) = game.opponent.flows
    lp = MaxminLP(opponent, primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9)
    lp.add_rows(np.ones(1))
    return lp


def mixture(
    game: TermGame, weights: ArrayLike, plans: Sequence[JointPlan], opponent: Floats
) -> Restricted:
    """Return the lottery over `plans` in proportion to `weights`, with its guarantee."""
    shares = np.divide(weights, np.sum(weights))
    reach = np.zeros(game.team.terms)
    for share, plan in zip(shares, plans, strict=True):
        reach += share * game.team.reach(plan)
    return Restricted(game.guarantee(reach), partial(game.team.strategy, shares, plans), opponent)


def digest(*arrays: np.ndarray) -> bytes:
    """Return a SHA-256 hash of the contents of `arrays`, to recognise repeated columns."""
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()
