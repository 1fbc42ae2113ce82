"""How one side plays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from games.arrays import Floats, distinct_columns
from games.model import Game

JointPlan = tuple[Floats, ...]  # one realization plan for each member of a side


@dataclass(frozen=True, eq=False)
class Strategy:
    """A lottery, drawn before play, over joint plans that the members then follow independently.

    Pure joint plans make a TMECor strategy. One entry with randomised plans is a behaviour
    strategy for each member, which is all that a lone player or an uncoordinated team needs.
    """

    players: tuple[int, ...]  # player indices, from 0
    probabilities: Floats  # [entries]
    plans: tuple[Floats, ...]  # for each member, realization plans [entries, sequences]

    @classmethod
    def independent(cls, players: Sequence[int], plans: Sequence[Floats]) -> "Strategy":
        """Each of `players` follows their own realization plan."""
        return cls.lottery(players, [1.0], [tuple(plans)])

    @classmethod
    def lottery(
        cls, players: Sequence[int], weights: ArrayLike, joint_plans: Sequence[JointPlan]
    ) -> "Strategy":
        """Draw from `joint_plans` in proportion to `weights`, leaving out those with none."""
        shares = np.asarray(weights, dtype=np.float64)
        kept = np.flatnonzero(shares > 0).tolist()
        plans = tuple(
            np.array([joint_plans[entry][member] for entry in kept], dtype=np.float64)
            for member in range(len(players))
        )
        return cls(tuple(players), shares[kept] / shares[kept].sum(), plans)

    def reach(self, game: Game) -> Floats:
        """The probability [leaves] that this side plays to each leaf."""
        sequences = [game.sequences[player] for player in self.players]
        if len(sequences) == 1:
            return (self.probabilities @ self.plans[0])[sequences[0]]
        joint, leaf_joint = distinct_columns(sequences)
        total = np.zeros(joint.shape[1])
        for entry, probability in enumerate(self.probabilities):
            factors = [plans[entry][own] for plans, own in zip(self.plans, joint, strict=True)]
            total += probability * np.prod(factors, axis=0)
        return total[leaf_joint]
