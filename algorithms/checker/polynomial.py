"""A side's payoff as a polynomial in its members' plans, and the sets of plans that it ranges over.

A *joint sequence* has one sequence for each member. Its variable is the product of the members'
probabilities of playing them, which is 0 or 1 for a pure joint plan.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from operator import getitem

import numpy as np

from algorithms.checker.budget import Budget, Unfinished
from algorithms.checker.strategies import Lottery
from algorithms.checker.tree import BITS, ONE, ExactGame, Player

Joint = tuple[int, ...]
Terms = dict[Joint, int]  # coefficients, in the game's units
Move = tuple[int, int]  # a member's place in the side, and one of their sequences

BARRED = -1
_CHUNK = 50_000  # leaves that are valued at once
_LEAF_BYTES = 60  # while the joint sequences are sorted


def payoff_terms(
    game: ExactGame, team: list[Player], side: list[Player], other: Lottery | None, budget: Budget
) -> Terms:
    """Return the `team`'s payoff by joint sequence of `side`, given any `other` side's play."""
    leaves = game.sequences.shape[1]
    budget.tick("sorting the leaves", _LEAF_BYTES * leaves)
    index, reach = np.zeros(leaves, np.int64), np.array([ONE], object)
    if other and len(other.side) == 1:
        index = game.sequences[other.side[0].index]
        reach = other.reach(np.arange(len(other.side[0].infoset))[None], budget)
    elif other:
        theirs = [game.sequences[player.index] for player in other.side]
        for player, row in zip(other.side, theirs, strict=True):
            budget.tick("sorting the leaves")
            codes = index * len(player.infoset) + row  # each factor is under 2^31
            _, example, index = np.unique(codes, return_index=True, return_inverse=True)
        reach = other.reach(np.array([row[example] for row in theirs], np.intp), budget)
    terms: Terms = defaultdict(int)
    reached = np.flatnonzero((reach != 0)[index])
    for start in range(0, len(reached), _CHUNK):
        budget.tick(f"valuing leaf {start + 1:,} of {len(reached):,}")
        some = reached[start : start + _CHUNK]
        rows = (game.sequences[player.index, some].tolist() for player in side)
        values = game.values(some, team) * reach[index[some]] >> BITS
        for joint, value in zip(zip(*rows, strict=True), values, strict=True):
            terms[joint] += value
    return terms


@dataclass(frozen=True)
class Polynomial:
    """A polynomial, on the plans that play no barred sequence.

    Attributes:
        members: The players whose plans are the variables.
        terms: The coefficients. They name only sequences that stand for themselves.
        stands_for: For each member and sequence, `BARRED`, or else the last move on its path that
            has an alternative. On these plans the two have the same probability.
    """

    members: list[Player]
    terms: Terms
    stands_for: list[list[int]]

    @classmethod
    def of(cls, members: list[Player], terms: Terms) -> "Polynomial":
        """Return the polynomial with these `terms`, on all plans."""
        if not all(player.is_tree for player in members):
            raise Unfinished("a team's best response needs plans that are trees")
        names = [_stands_for(player, [False] * len(player.infoset)) for player in members]
        return cls(members, {}, names).plus(terms)

    @property
    def is_empty(self) -> bool:
        """Whether some member has no plan left."""
        return any(names[0] == BARRED for names in self.stands_for)

    def choices(self, member: int) -> Iterator[tuple[int, int, list[int]]]:
        """Yield each information set at which `member` still has a choice, parents first.

        With it come the sequence that its parent stands for, and its actions that are not barred.
        """
        player, names = self.members[member], self.stands_for[member]
        for infoset, actions in enumerate(player.actions):
            if len(left := [action for action in actions if names[action] != BARRED]) > 1:
                yield infoset, names[player.parent(left[0])], left

    def plus(self, more: Terms) -> "Polynomial":
        """Return the sum of this polynomial and `more` terms, which may name any sequences."""
        terms = defaultdict(int, self.terms)
        for joint, value in more.items():
            if BARRED not in (named := tuple(map(getitem, self.stands_for, joint))):
                terms[named] += value
        return replace(self, terms={joint: value for joint, value in terms.items() if value})

    def without(self, moves: Iterable[Move]) -> "Polynomial":
        """Return the same polynomial, on those of its plans that play none of `moves`."""
        barred = [[name == BARRED for name in names] for names in self.stands_for]
        for member, sequence in moves:
            barred[member][sequence] = True
        names = list(map(_stands_for, self.members, barred))
        return Polynomial(self.members, {}, names).plus(self.terms)

    def playing(self, member: int, sequence: int) -> "Polynomial":
        """Return the same polynomial, on those of its pure plans that play `sequence`."""
        player = self.members[member]
        others = (
            (member, action)
            for move in player.path(sequence)
            for action in player.actions[player.infoset[move]]
            if action != move
        )
        return self.without(others)

    def undominated(self, budget: Budget, minimiser: int | None = None) -> "Polynomial":
        """Bar dominated actions, a member at a time, until none is left. The maximum stays.

        The member `minimiser`, if any, wants the polynomial low.
        """
        now, member, idle = self, 0, 0
        while idle < len(self.members):
            moves = now._dominated(member, -1 if member == minimiser else 1, budget)
            now, idle = (now.without(moves), 1) if moves else (now, idle + 1)
            member = (member + 1) % len(self.members)
        return now

    def _dominated(self, member: int, sign: int, budget: Budget) -> list[Move]:
        """Return the actions that `member` can give up, whatever the others do.

        Only actions after which the member has no choice left are compared. Playing one adds its
        terms and nothing else. If another's coefficient is as high for every joint sequence of the
        others, playing that instead loses nothing, since no variable is negative.
        """
        gains: dict[int, Terms] = defaultdict(lambda: defaultdict(int))
        for joint, value in self.terms.items():
            gains[joint[member]][joint[:member] + joint[member + 1 :]] = sign * value
        moves, followed = [], set()
        for _, parent, actions in reversed(list(self.choices(member))):
            last = [action for action in actions if action not in followed]
            for action in reversed(last.copy()):
                budget.tick("removing dominated actions")
                if any(_at_least(gains[other], gains[action]) for other in last if other != action):
                    last.remove(action)
                    actions.remove(action)
                    moves.append((member, action))
            if len(actions) == len(last) == 1:
                for others, value in gains[last[0]].items():
                    gains[parent][others] += value
            else:
                followed.add(parent)
        return moves


def _at_least(one: Terms, other: Terms) -> bool:
    """Say whether each coefficient of `one` is at least the `other`'s."""
    return all(value >= other.get(joint, 0) for joint, value in one.items()) and all(
        one.get(joint, 0) >= value for joint, value in other.items()
    )


def _stands_for(player: Player, barred: list[bool]) -> list[int]:
    """Return what each sequence stands for, on the plans that play none that is `barred`."""
    for actions in reversed(player.actions):
        if all(barred[actions.start : actions.stop]):  # a plan that came here could not go on
            barred[player.parent(actions[0])] = True
    names = [BARRED if barred[0] else 0] + [BARRED] * (len(barred) - 1)
    for actions in player.actions:
        if (parent := names[player.parent(actions[0])]) != BARRED:
            left = [action for action in actions if not barred[action]]
            for action in left:
                names[action] = action if len(left) > 1 else parent
    return names
