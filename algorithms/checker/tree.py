"""A game's sequences and chance probabilities, rebuilt from its tree, in fixed-point integers.

A probability is a Python integer in units of 2^-192, and a payoff is one in units of 2^-192 of a
power of two above the largest payoff. Python's integers cannot overflow. Each product is rounded
to a unit, and the other factors of a leaf's value are at most about 1. So with under 2^32 leaves,
and under 2^60 roundings for each, an expected payoff is off by less than `ERROR` units.
"""

import math
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from algorithms.checker.budget import Budget, Unfinished
from games import model
from games.array_game import ArrayGame
from games.oracles.game import OracleGame

BITS = 192
ONE = 1 << BITS
ERROR = 1 << 96
_NODE_BYTES = 40  # while the tree is read


class Invalid(Exception):
    """A claim of the file's does not hold."""


def fixed(numbers: Any, bits: int = BITS) -> np.ndarray:
    """Return floating-point `numbers` times 2^`bits`, exactly and then rounded down."""
    numbers = np.asarray(numbers, np.float64)
    if not np.isfinite(numbers).all():
        raise ValueError("a number is not finite")
    mantissa, exponent = np.frexp(numbers)
    whole, shift = np.ldexp(mantissa, 53).astype(np.int64).astype(object), exponent + (bits - 53)
    return whole << np.maximum(shift, 0).astype(object) >> np.maximum(-shift, 0).astype(object)


def allowance(game: model.Game) -> Fraction:
    """Return how far a claim may be off, since it was computed in floating point."""
    return Fraction(_largest(game)) / 10**12


def _largest(game: model.Game) -> float:
    return max(float(_payoffs(game).max()), -float(_payoffs(game).min()))


def _payoffs(game: model.Game) -> np.ndarray:
    """Return each player's payoffs [players, leaves], or one row with the team's total."""
    return game.table if isinstance(game, ArrayGame) else game.payoffs


class Player:
    """One player's sequences. Sequence 0 is the empty one, and the rest are its actions, in order.

    Attributes:
        seat: The seat that they play for, from 1.
        index: Their place among the game's players.
        actions: The sequences of each information set.
        infoset: The information set of each sequence, or -1 for the empty one.
        links: For each information set, the earlier sequences that lead to it, each with its
            probability of doing so. In a tree there is one, which is certain.
        depth: The least depth of each information set. It only orders the search.
    """

    def __init__(self, seat: int, index: int, parts: list[model.Player]) -> None:
        self.seat, self.index = seat, index
        self.depth = [depth for part in parts for depth in part.depth.tolist()]
        self._infoset_labels = [label for part in parts for label in part.infoset_labels]
        self._action_labels = [labels for part in parts for labels in part.action_labels]
        self.actions: list[range] = []
        self.infoset = [-1]
        for infoset, actions in enumerate(self._action_labels):
            self.actions.append(range(len(self.infoset), len(self.infoset) + len(actions)))
            self.infoset += [infoset] * len(actions)
        self.links: list[list[tuple[int, int]]] = []

    @cached_property
    def is_tree(self) -> bool:
        """Whether each information set follows one sequence, so that a pure plan is 0 or 1."""
        return all(len(links) == 1 and links[0][1] == ONE for links in self.links)

    def parent(self, sequence: int) -> int:
        """Return the sequence before a non-empty one, in a tree."""
        return self.links[self.infoset[sequence]][0][0]

    def path(self, sequence: int) -> list[int]:
        """Return `sequence` and all those before it but the empty one, in a tree."""
        found = []
        while sequence:
            found.append(sequence)
            sequence = self.parent(sequence)
        return found

    def sequence(self, infoset: str, action: str) -> int:
        """Return the sequence that these labels name."""
        number = self._numbers.get(infoset)
        if number is None or action not in self._action_labels[number]:
            raise Invalid(f"seat {self.seat} has no action {action!r:.60} at {infoset!r:.60}")
        return self.actions[number][self._action_labels[number].index(action)]

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {label: number for number, label in enumerate(self._infoset_labels)}


class ExactGame:
    """A game as its players, and each leaf's sequences, chance probability and payoffs.

    A payoff array is read as it stands, and so are the flows of a game that has no tree.

    Attributes:
        sequences: Each player's last sequence on the way to each leaf [players, leaves].
        bits: Payoffs are held in units of 2^-`bits`.
        allowance: How far a claim may be off.
    """

    def __init__(self, game: model.Game, budget: Budget) -> None:
        if isinstance(game, OracleGame):
            raise Unfinished("the game is given by its oracles, and has no tree for a proof")
        self.source, self._payoffs = game, _payoffs(game)
        self.players = [Player(game.seat_of(n), n, [own]) for n, own in enumerate(game.players)]
        self.bits = BITS - math.frexp(_largest(game))[1]
        self.allowance = allowance(game) + self.payoff(8 * ERROR)  # even if every payoff is 0
        self._last_chance: np.ndarray  # [leaves]: the place of each one's probability in `_chances`
        if isinstance(game, ArrayGame):
            budget.tick("reading the array", _NODE_BYTES * game.leaves)
            self._read_array(game.shape)
        elif game.tree is None:
            self._read_flows(game)
        else:
            budget.tick("reading the tree", _NODE_BYTES * len(game.tree.parent))
            self._read_tree(game.tree, budget)
        for player in self.players:
            for actions, links in zip(player.actions, player.links, strict=True):
                if not all(0 <= sequence < actions[0] for sequence, _ in links):
                    raise Unfinished("the game's information sets are not in order of play")

    def seat(self, seat: int) -> tuple[Player, list[tuple[Player, np.ndarray]]]:
        """Return a seat as files name its moves, and its players with their sequences there.

        A seat that forgets has been split into several players, whose sequences follow one another.
        """
        members, places = [player for player in self.players if player.seat == seat], []
        whole, start = Player(seat, -1, [self.source.players[own.index] for own in members]), 0
        for own in members:
            whole.links += [[(at and at + start, p) for at, p in links] for links in own.links]
            places.append((own, np.append(0, start + np.arange(1, len(own.infoset)))))
            start += len(own.infoset) - 1
        return whole, places

    def payoff(self, units: int) -> Fraction:
        """Convert a number of `units` to a payoff."""
        return units / Fraction(2) ** self.bits

    def units(self, payoff: Fraction) -> int:
        """Convert a `payoff` to units, rounding down."""
        return math.floor(payoff * Fraction(2) ** self.bits)

    def values(self, leaves: np.ndarray, team: list[Player]) -> np.ndarray:
        """Return the team's payoff at some `leaves`, times chance's probability, in units."""
        rows = [own.index for own in team] if len(self._payoffs) > 1 else [0]
        payoffs = sum(fixed(self._payoffs[row, leaves], self.bits) for row in rows)
        return payoffs * self._chances[self._last_chance[leaves]] >> BITS

    def _read_array(self, shape: tuple[int, ...]) -> None:
        self.sequences = np.indices(shape, np.int32).reshape(len(shape), -1) + 1
        self._chances, self._last_chance = fixed([1]), np.zeros(math.prod(shape), np.int8)
        for player in self.players:
            player.links = [[(0, ONE)]]

    def _read_tree(self, tree: model.Tree, budget: Budget) -> None:
        if not ((tree.parent[1:] >= 0) & (tree.parent[1:] < np.arange(1, len(tree.parent)))).all():
            raise Unfinished("the game's nodes are not in order of play")
        leaves, rows = np.flatnonzero(tree.actor == model.LEAF), []
        for index, player in enumerate(self.players):
            budget.tick("reading the tree")
            moves, last = _last_moves(tree, index)
            first = np.array([actions[0] for actions in player.actions], np.int32)
            made = first[tree.infoset[tree.parent[moves]]] + tree.action[moves]
            sequence = np.append(np.int32(0), made)[last]
            nodes = np.flatnonzero(tree.actor == index)
            parents = np.full(len(first), -1)
            parents[tree.infoset[nodes]] = sequence[nodes]
            if (parents[tree.infoset[nodes]] != sequence[nodes]).any():
                raise Unfinished(f"seat {player.seat} does not have perfect recall")
            player.links = [[(parent, ONE)] for parent in parents.tolist()]
            rows.append(sequence[leaves])
        moves, last = _last_moves(tree, model.CHANCE)
        chances, shares = [ONE], fixed(tree.probability[moves])
        for before, share in zip(last[tree.parent[moves]].tolist(), shares, strict=True):
            chances.append(chances[before] * share >> BITS)
        self.sequences = np.array(rows)
        self._chances, self._last_chance = np.array(chances, object), last[leaves]

    def _read_flows(self, game: model.Game) -> None:
        self.sequences = game.sequences
        self._chances, self._last_chance = fixed(game.chance), np.arange(game.leaves)
        for player, source in zip(self.players, game.players, strict=True):
            flow, first = source.flow, source.flow.first_link.tolist()
            links = list(zip(flow.link_edge.tolist(), fixed(flow.link_weight), strict=True))
            player.links = [links[first[n] : first[n + 1]] for n in range(len(player.actions))]


def _last_moves(tree: model.Tree, actor: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes that `actor`'s moves lead to, and the last such move above every node.

    The moves are numbered from 1, and 0 stands for none.
    """
    moves = 1 + np.flatnonzero(tree.actor[tree.parent[1:]] == actor)
    source = np.maximum(tree.parent, 0)
    source[moves] = moves
    while ((further := source[source]) != source).any():
        source = further
    number = np.zeros(len(source), np.int32)
    number[moves] = np.arange(1, len(moves) + 1)
    return moves, number[source]
