"""A game in normal form, held as its payoff array with no tree and no list of leaves."""

import hashlib
import json
import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np

from games.arrays import Floats, Ints, frozen, offsets
from games.model import LEAF, Game, Player, Tree


class Numbered(Sequence[str]):
    """The labels "1", "2" and so on, made only when asked for, since an axis may have millions."""

    def __init__(self, count: int) -> None:
        self._numbers = range(1, count + 1)

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator[str]:
        return map(str, self._numbers)

    def __contains__(self, label: object) -> bool:
        plain = isinstance(label, str) and re.fullmatch("[1-9][0-9]{0,17}", label)
        return bool(plain) and int(str(label)) in self._numbers

    def index(self, label: Any, start: int = 0, stop: int | None = None) -> int:
        """Return the position of `label`, with no search."""
        return start + self._numbers[start:stop].index(int(label) if label in self else 0)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[str]: ...
    def __getitem__(self, index: int | slice) -> str | Sequence[str]:
        found = self._numbers[index]
        return tuple(map(str, found)) if isinstance(found, range) else str(found)


class ArrayGame(Game):
    """A game in which each seat makes one hidden move. Make one with `array_game`.

    Its leaves are the array's entries in C order. It is a whole `Game`, but `sequences`, `chance`,
    `payoffs` and `tree` are built on first use, so code that reads `table` never pays for them.

    Attributes:
        table: Each seat's payoffs [players, leaves], or one row with the team's total payoff.
        opponents: The players who pay that total, if `table` has one row.
    """

    table: Floats
    opponents: tuple[int, ...]

    def __new__(cls, *fields: Any, **named: Any) -> Any:
        """Return a plain `Game`, since after `dataclasses.replace` no array describes it."""
        return Game(*fields, **named)

    def __reduce__(self) -> tuple:
        return array_game, (self.name, self.players, self.table, self.rounding, self.opponents)

    @property
    def shape(self) -> tuple[int, ...]:
        """Each seat's number of actions."""
        return tuple(player.flow.edges - 1 for player in self.players)

    @property
    def leaves(self) -> int:
        """The number of entries."""
        return self.table.shape[1]

    @property
    def has_tree(self) -> bool:
        """True, though the tree is not built until it is read."""
        return True

    @property
    def is_total(self) -> bool:
        """Whether the array holds the team's total payoff, and not each seat's."""
        return len(self.table) == 1

    def renamed(self, name: str) -> "ArrayGame":
        """Return the same game under another name."""
        return self._with(name, self.opponents)

    def facing(self, opponents: Sequence[int]) -> "ArrayGame":
        """Return the game in which `opponents` pay a total that all the others share."""
        if not self.is_total or tuple(opponents) == self.opponents:
            return self
        return self._with(self.name, tuple(opponents))

    def by_seat(self) -> "ArrayGame":
        """Return the game with each seat's payoff as it is now, whoever is called the opponent."""
        game = self._with(self.name, self.opponents)
        vars(game).update(table=self.payoffs, fingerprint=self.fingerprint)
        return game

    def team_payoff(self, team: Sequence[int]) -> Floats:
        """Return the sum [leaves] of the payoffs of `team`."""
        if self.is_total and {*team} == {*range(len(self.players))} - {*self.opponents}:
            return self.table[0]
        return super().team_payoff(team)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the numbers and labels, whatever their source or the opponent."""
        named = (player.action_labels[0] for player in self.players)
        labels = [None if isinstance(own, Numbered) else list(own) for own in named]
        digest = hashlib.sha256(json.dumps(["array", self.shape, labels]).encode())
        digest.update(self.table.data)
        return digest.hexdigest()

    @cached_property
    def sequences(self) -> Ints:
        """Each player's sequence at each leaf [players, leaves]."""
        sequences, before = np.empty((len(self.players), self.leaves), np.int32), 1
        for row, count in zip(sequences, self.shape, strict=True):
            row.reshape(before, count, -1)[:] = np.arange(1, count + 1)[:, None]
            before *= count
        return frozen(sequences)

    @cached_property
    def chance(self) -> Floats:
        """A one for each leaf."""
        return frozen(np.ones(self.leaves), np.float64)

    @cached_property
    def payoffs(self) -> Floats:
        """Each player's payoff [players, leaves]. A side's members share its total equally."""
        if not self.is_total:
            return self.table
        players, paying = len(self.players), len(self.opponents)
        shares = [-paying if p in self.opponents else players - paying for p in range(players)]
        payoffs = self.table / np.array(shares)[:, None]
        payoffs += 0.0  # no -0.0
        return frozen(payoffs, np.float64)

    @cached_property
    def tree(self) -> Tree:
        """The tree in which the seats move in order, each seeing nothing."""
        shape = self.shape
        widths = [math.prod(shape[:depth]) for depth in range(len(shape) + 1)]
        start = offsets(widths).tolist()
        parent, action = np.full(start[-1], -1, np.int32), np.zeros(start[-1], np.int32)
        for depth, count in enumerate(shape):
            level = slice(start[depth + 1], start[depth + 2])
            parent[level].reshape(-1, count)[:] = np.arange(start[depth], start[depth + 1])[:, None]
            action[level].reshape(-1, count)[:] = np.arange(count)
        actor = np.repeat(np.array([*range(len(shape)), LEAF], np.int32), widths)
        infoset = np.repeat(np.array([0] * len(shape) + [-1], np.int32), widths)
        probability = frozen(np.ones(start[-1]), np.float64)
        return Tree(frozen(parent), frozen(action), probability, frozen(actor), frozen(infoset))

    def _with(self, name: str, opponents: tuple[int, ...]) -> "ArrayGame":
        game = array_game(name, self.players, self.table, self.rounding, opponents)
        vars(game).update({k: v for k, v in vars(self).items() if k in _SAME_FOR_ANY_OPPONENT})
        return game


_SAME_FOR_ANY_OPPONENT = ("fingerprint", "sequences", "chance", "tree")


def array_game(
    name: str,
    players: tuple[Player, ...],
    table: Floats,
    rounding: float,
    opponents: tuple[int, ...],
) -> ArrayGame:
    """Return the `ArrayGame` with these attributes, which must have been checked."""
    game = object.__new__(ArrayGame)
    table = frozen(table, np.float64)
    vars(game).update(
        name=name, players=players, table=table, rounding=rounding, opponents=opponents
    )
    return game
