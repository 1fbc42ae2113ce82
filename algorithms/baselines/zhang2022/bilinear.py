"""The bilinear programs of a TME (Zhang, An and Subrahmanian 2022, programs 2 and 8)."""

from copy import deepcopy

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side, TermGame
from algorithms.numerics.lp.mip import Builder
from algorithms.oracles.exact.mips.joint_sequences import JointSequences
from algorithms.tme.setting import realized
from games.arrays import Floats, Longs
from games.flow import back_up_best


class Bilinear:
    """Maximise column `value` on the linear rows, with `x[products] = x[left] * x[right]`.

    The first columns are the `joint` sequences. A term is its first moving member's part times the
    rest, which is split again in turn. Each member's own plan conserves flow (eq. 1); if
    `correlated`, all the joint sequences do (eq. 6).
    """

    def __init__(self, game: TermGame, joint: JointSequences, correlated: bool) -> None:
        (opponent,) = game.opponent.flows
        self._game, self._joint = game, joint
        self._builder = builder = Builder()
        plan = builder.add_columns(len(joint), lower=np.arange(len(joint)) == 0)
        values = builder.add_columns(opponent.decisions + 1, -np.inf, np.inf)
        self.value = int(values[0])
        earned = -game.payoff.T, joint.terms
        builder.add_rows(-np.inf, 0.0, (opponent.constraints().T, values), earned)  # eq. 5b
        builder.add_rows(
            0.0, 0.0, (joint.conservation(None if correlated else ~joint.shared), plan)
        )
        self.own: Longs = np.unique(np.concatenate(joint.marginals))  # all that `plan` reads
        needed = np.unique(joint.find(_partial_products(game.team)))
        self.products: Longs = needed[joint.shared[needed]]
        self.left, self.right = joint.halves(self.products)

    def builder(self) -> Builder:
        """A copy of the linear part, to add to."""
        return deepcopy(self._builder)

    def cost(self, columns: int) -> Floats:
        """Return the objective vector [columns], which selects the team's worst-case value."""
        return (np.arange(columns) == self.value).astype(np.float64)

    def plan(self, solution: Floats) -> JointPlan:
        """Return the members' realization plans in a `solution`, made exactly feasible."""
        return realized(self._game, (solution[own] for own in self._joint.marginals))

    def solution(self, plan: JointPlan) -> Floats:
        """The best feasible solution in which the members play `plan`."""
        game, joint, (opponent,) = self._game, self._joint, self._game.opponent.flows
        members = zip(plan, joint.sequences, strict=True)
        reach = np.prod([own[played] for own, played in members], axis=0)
        losses = -(reach[joint.terms] @ game.payoff)
        best = back_up_best(opponent, losses) > 0
        return np.r_[reach, -losses[0], -losses[best]]

    def errors(self, solution: Floats) -> Floats:
        """Return the absolute error of each product constraint in `solution`."""
        return np.abs(solution[self.products] - solution[self.left] * solution[self.right])


def only_products(team: Side) -> JointSequences:
    """Return only those joint sequences that the products need, as in program 2."""
    return JointSequences(team, _partial_products(team))


def _partial_products(team: Side) -> np.ndarray:
    """The terms, and each with its first one, two or more members left out."""
    members = np.arange(team.members)[:, None]
    return np.hstack([team.sequences * (members >= first) for first in range(team.members)])
