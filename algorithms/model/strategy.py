"""The strategy of one side: a probability distribution over its members' joint plans."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from games.arrays import Floats, distinct_columns
from games.model import Game

JointPlan = tuple[Floats, ...]  # one realization plan for each member of a side

PURE = np.int8  # pure plans may be held as this, since a large game can need thousands of them
_LISTED = 5  # probabilities in a description
_BITS = 1 << np.arange(8, dtype=np.uint8)[:, None]


@dataclass(frozen=True, eq=False, repr=False)
class Strategy:
    """A lottery, drawn before play, over joint plans that the members then follow independently.

    Pure joint plans make a TMECor strategy. One entry with randomised plans is a behaviour
    strategy for each member, which is all that a lone player or an uncoordinated team needs.

    Attributes:
        players: The side's players, as indices from 0.
        probabilities: The probability of each entry of the lottery.
        plans: For each member, an array [entries, sequences] of realization plans.
    """

    players: tuple[int, ...]  # player indices, from 0
    probabilities: Floats  # [entries]
    plans: tuple[np.ndarray, ...]  # for each member, realization plans [entries, sequences]

    @classmethod
    def independent(cls, players: Sequence[int], plans: Sequence[Floats]) -> "Strategy":
        """Return the strategy in which each player follows one plan, with no correlation.

        Args:
            players: The side's players, as indices from 0.
            plans: A realization plan [sequences] for each of them.
        """
        return cls.lottery(players, [1.0], [tuple(plans)])

    @classmethod
    def lottery(
        cls, players: Sequence[int], weights: ArrayLike, joint_plans: Sequence[JointPlan]
    ) -> "Strategy":
        """Return the strategy that draws one of `joint_plans` before play.

        Args:
            players: The side's players, as indices from 0.
            weights: A weight for each joint plan. They are scaled to sum to 1, and plans without a
                positive weight are left out.
            joint_plans: Tuples that hold a realization plan for each player.
        """
        shares = np.asarray(weights, dtype=np.float64)
        kept = np.flatnonzero(shares > 0).tolist()
        pure = all(np.asarray(own).dtype == PURE for entry in kept for own in joint_plans[entry])
        plans = tuple(
            np.array([joint_plans[entry][member] for entry in kept], PURE if pure else np.float64)
            for member in range(len(players))
        )
        return cls(tuple(players), shares[kept] / shares[kept].sum(), plans)

    def __str__(self) -> str:
        seats = ",".join(str(player + 1) for player in self.players)
        owner, count = f"seat{'s' * (len(self.players) > 1)} {seats}", len(self.probabilities)
        if count == 1:
            return f"one plan for {owner}"
        likeliest = [f"{share:.1%}" for share in np.sort(self.probabilities)[::-1][:_LISTED]]
        shares = ", ".join(likeliest + ["..."] * (count > _LISTED))
        return f"a lottery over {count:,} plans for {owner} ({shares})"

    def __repr__(self) -> str:
        return f"<Strategy: {self}>"

    def reach(self, game: Game) -> Floats:
        """Return the probability [leaves] that this side makes its own moves to each leaf."""
        sequences = [game.sequences[player] for player in self.players]
        if len(sequences) == 1:
            return (self.probabilities @ self.plans[0])[sequences[0]]
        joint, leaf_joint = distinct_columns(sequences)
        if all(plans.dtype == PURE for plans in self.plans):
            return self._pure_reach(joint)[leaf_joint]
        total = np.zeros(joint.shape[1])
        for entry, probability in enumerate(self.probabilities):
            factors = [plans[entry][own] for plans, own in zip(self.plans, joint, strict=True)]
            total += probability * np.prod(factors, axis=0)
        return total[leaf_joint]

    def _pure_reach(self, joint: np.ndarray) -> Floats:
        """Return the reach of `joint` sequences [members, any], packing eight entries a byte."""
        total = np.zeros(joint.shape[1])
        for start in range(0, len(self.probabilities), 8):
            shares = self.probabilities[start : start + 8]
            bits, played = _BITS[: len(shares)], np.full(len(total), 255, np.uint8)
            for plans, own in zip(self.plans, joint, strict=True):
                played &= (bits * (plans[start : start + 8] > 0)).sum(axis=0, dtype=np.uint8)[own]
            total += (shares @ (bits & np.arange(256) > 0))[played]
        return total
