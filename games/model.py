"""The game model: frozen NumPy arrays for the tree and the sequence form, with their labels."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from games.arrays import Floats, Ints, Longs, frozen, offsets
from games.constraints import Constraint
from games.flow import Flow

CHANCE = -1
LEAF = -2


class Tree(NamedTuple):
    """The nodes of a game, parents before children. The n-th leaf node is the game's leaf n."""

    parent: Ints  # -1 at the root, which is node 0
    action: Ints  # which of its parent's actions leads here
    probability: Floats  # of that action if chance took it, else 1
    actor: Ints  # a player's index, CHANCE or LEAF
    infoset: Ints  # an index into the actor's information sets; -1 for chance and leaves

    def children(self) -> tuple[Longs, Longs]:
        """Return each node's offset [nodes + 1] into a list of all children, and that list.

        A node's children are in the order of its actions.
        """
        counts = np.bincount(self.parent[1:], minlength=len(self.parent))
        return offsets(counts), np.lexsort((self.action, self.parent))[1:]


@dataclass(frozen=True, eq=False)
class Player:
    """One seat's strategy space. Decision `d` of `flow` is information set `d`."""

    name: str
    flow: Flow
    depth: Ints  # [infosets]: the least depth of the information set's nodes
    infoset_labels: Sequence[str]  # distinct
    action_labels: Sequence[Sequence[str]]  # distinct within each information set


@dataclass(frozen=True, eq=False, repr=False)
class Game:
    """An extensive-form game with perfect recall, in sequence form. Make one with `load`.

    Player `p`'s expected payoff is the sum over leaves of `payoffs[p] * chance` times every
    player's realization probability of their sequence to the leaf. Arrays index players from 0;
    users count seats from 1.

    Attributes:
        name: The canonical name.
        players: Each player's strategy space and labels.
        sequences: Each player's last sequence on the way to each leaf [players, leaves].
        chance: The product of chance's probabilities on the way to each leaf [leaves].
        payoffs: Each player's payoff at each leaf [players, leaves].
        tree: The nodes, or None if strategies are flows on a graph that is never unrolled.
        constraints: The constraints that are part of the rules.
        rounding: How far the leaves' payoff totals differ, if only printing made them differ.
        owners: If forgetful players were split into members, the index of each player's seat, and
            otherwise empty. A seat's first member keeps its index and its payoffs, and the other
            members follow the last seat.
        title: What the game's file calls it, if anything.
        outcomes: The names of each chance node's moves, in the order of the nodes, if the game
            gave any. Like the title, they are only shown, and are no part of its content.
    """

    name: str
    players: tuple[Player, ...]
    sequences: Ints  # [players, leaves]
    chance: Floats  # [leaves]
    payoffs: Floats  # [players, leaves]
    tree: Tree | None = None
    constraints: tuple[Constraint, ...] = ()  # those that are part of the rules
    rounding: float = 0.0  # how far the leaves' totals differ, if only by how they were printed
    owners: tuple[int, ...] = ()
    title: str = ""
    outcomes: Sequence[Sequence[str]] = ()

    @property
    def leaves(self) -> int:
        """The number of leaves."""
        return len(self.chance)

    @property
    def has_tree(self) -> bool:
        """Whether there is a `tree`. Asking this never builds one."""
        return self.tree is not None

    def renamed(self, name: str) -> "Game":
        """Return the same game under another name."""
        return replace(self, name=name)

    def facing(self, opponents: Sequence[int]) -> "Game":
        """Return the game against the players in `opponents`.

        That is this game, unless it gives only the team's total and not each seat's payoff.
        """
        return self

    def team_payoff(self, team: Sequence[int]) -> Floats:
        """Return the sum [leaves] of the payoffs of the players in `team`."""
        return frozen(self.payoffs[list(team)].sum(axis=0), np.float64)

    @property
    def seats(self) -> int:
        """The number of seats, which is that of the players unless a forgetful one was split."""
        return len(set(self.owners) or self.players)

    def seat_of(self, player: int) -> int:
        """Return the seat, from 1, that the player with this index plays for."""
        return 1 + (self.owners[player] if self.owners else player)

    def seats_of(self, players: Iterable[int]) -> tuple[int, ...]:
        """Return the distinct seats of `players`, in order."""
        return tuple(sorted(set(map(self.seat_of, players))))

    def players_of(self, seats: Sequence[int]) -> tuple[int, ...]:
        """Return the indices of the players who play for `seats`, in order."""
        return tuple(p for p in range(len(self.players)) if self.seat_of(p) in seats)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the game's content, whatever its name or path."""
        digest = hashlib.sha256()
        arrays: list[np.ndarray] = [self.sequences, self.chance, self.payoffs]
        for player in self.players:
            arrays += player.flow
            labels = [list(player.infoset_labels), list(player.action_labels)]
            digest.update(json.dumps(labels).encode())
        for array in arrays:
            digest.update(repr(array.shape).encode())
            digest.update(array.data)
        if self.constraints:
            digest.update(json.dumps(self.constraints).encode())
        if self.owners:
            digest.update(json.dumps(self.owners).encode())
        return digest.hexdigest()

    def __repr__(self) -> str:
        return f"<Game {self.name}: {self.seats} players, {self.leaves:,} leaves>"
