"""What the proof-writing searches share: the solvers' view of the checker's polynomial."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from algorithms.checker.polynomial import BARRED, Joint, Polynomial
from algorithms.model.terms import Side
from games.arrays import Bools, Floats, Longs, frozen
from games.flow import Flow

Line = dict[str, Any]  # one step, as its JSON


class NoProof(Exception):
    """No proof of a bound was found. The message says why."""


class Reduced(NamedTuple):
    """Some members of a polynomial as a `Side`, which has only the choices that are left to them.

    The side's sequences are numbered across its members, as the relaxations number them.
    """

    side: Side
    member: Longs  # [sequences]: whose each one is
    sequence: Longs  # [sequences]: its number in the game

    @classmethod
    def of(cls, polynomial: Polynomial, members: Sequence[int], terms: list[Joint]) -> "Reduced":
        """Return the side of these `members`, whose `terms` have a sequence for each of them."""
        flows, depths, kept, columns = [], [], [], []
        for place, member in enumerate(members):
            choices = list(polynomial.choices(member))
            own = [0, *(action for _, _, actions in choices for action in actions)]
            number = {sequence: n for n, sequence in enumerate(own)}
            counts = np.array([len(actions) for _, _, actions in choices], np.int32)
            flows.append(Flow.sequence_form(counts, [number[parent] for _, parent, _ in choices]))
            depths.append(frozen([polynomial.members[member].depth[at] for at, _, _ in choices]))
            columns.append([number[term[place]] for term in terms])
            kept.append(own)
        side = Side(tuple(members), tuple(flows), tuple(depths), (), frozen(columns))
        owners = np.repeat(np.arange(len(kept)), [len(own) for own in kept])
        return cls(side, owners, np.concatenate(kept))

    def moves(self, sequences: Sequence[int] | np.ndarray) -> list[Any]:
        """Return each of the side's `sequences` as a certificate names it."""
        return list(np.column_stack((self.member[sequences], self.sequence[sequences])).tolist())

    def allowed(self, polynomial: Polynomial) -> Bools:
        """Mark the side's sequences that a restriction of the first polynomial has not barred."""
        names = zip(self.member, self.sequence, strict=True)
        return np.array([polynomial.stands_for[member][at] != BARRED for member, at in names])


def entries(indices: np.ndarray, weights: Floats) -> list[list[Any]]:
    """Return a step's list: each row of `indices` with its weight, unless that is 0."""
    used = np.flatnonzero(weights)
    return [
        [*row, w] for row, w in zip(indices[used].tolist(), weights[used].tolist(), strict=True)
    ]
