"""Build a tree one whole level at a time, for games in which one actor moves on each level."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from games.arrays import Bools, Ints, offsets
from games.building.sequence_form import Infosets, from_tree
from games.model import CHANCE, LEAF, Game, Tree


class LevelBuilder:
    """A tree under construction. Its deepest nodes, the frontier, have no actor yet."""

    def __init__(self, players: Sequence[str]) -> None:
        self._players = players
        self._labels: list[list[str]] = [[] for _ in players]
        self._actions: list[list[Sequence[str]]] = [[] for _ in players]
        self._blocks: list[list[np.ndarray]] = []
        self._payoffs: list[np.ndarray] = []
        # The parent, action and probability of each node of the frontier.
        self._frontier: list[np.ndarray] = [np.full(1, -1, "i4"), np.zeros(1, "i4"), np.ones(1)]
        self._nodes = 0

    def decide(
        self, player: int, infoset: np.ndarray, labels: list[str], actions: list[Sequence[str]]
    ) -> tuple[Ints, Ints]:
        """Let `player` move at every frontier node, and make the children the new frontier.

        Args:
            player: The mover's index, from 0.
            infoset: Each frontier node's information set, as an index into `labels`.
            labels: The labels of the new information sets.
            actions: The action labels of each new information set.

        Returns:
            Each new node's parent, as a position in the old frontier, and its action.
        """
        counts = np.fromiter(map(len, actions), np.int32, len(actions))[infoset]
        numbered = infoset + len(self._labels[player])
        self._labels[player] += labels
        self._actions[player] += actions
        return self._branch(player, numbered, counts)

    def draw(self, outcomes: int) -> tuple[Ints, Ints]:
        """Let chance pick uniformly among `outcomes`, and return the same as `decide`."""
        children = self._branch(CHANCE, -1, np.full(len(self._frontier[0]), outcomes))
        self._frontier[2] /= outcomes
        return children

    def end(self, over: Bools, payoffs: np.ndarray) -> None:
        """Turn the frontier nodes that are `over` into leaves with `payoffs` [players, leaves]."""
        self._add([column[over] for column in self._frontier], LEAF, -1)
        self._frontier = [column[~over] for column in self._frontier]
        self._payoffs.append(payoffs)

    def finish(self, name: str) -> Game:
        """Return the game. Every node of the frontier must have become a leaf."""
        tree = Tree(*(np.concatenate(column) for column in zip(*self._blocks, strict=True)))
        infosets = list(map(Infosets, self._players, self._labels, self._actions))
        return from_tree(name, tree, np.concatenate(self._payoffs, axis=1) + 0.0, infosets)

    def _branch(self, actor: int, infoset: ArrayLike, counts: np.ndarray) -> tuple[Ints, Ints]:
        parent = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        action = (np.arange(len(parent)) - offsets(counts)[parent]).astype(np.int32)
        entries = self._frontier
        self._frontier = [parent + self._nodes, action, np.ones(len(parent))]
        self._add(entries, actor, infoset)
        return parent, action

    def _add(self, entries: list[np.ndarray], actor: int, infoset: ArrayLike) -> None:
        count = len(entries[0])
        marks = [np.broadcast_to(np.asarray(value, np.int32), count) for value in (actor, infoset)]
        self._blocks.append(entries + marks)
        self._nodes += count
