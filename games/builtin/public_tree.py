"""Build games in which chance deals each player a private type and all else is public."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from games.arrays import Floats, Ints
from games.building.sequence_form import Infosets, from_tree
from games.model import CHANCE, LEAF, Game, Tree


class Branch(NamedTuple):
    """A public history that has no nodes yet. It will get one for each deal that allows it."""

    deals: Ints  # [deals, players]: each player's type
    parent: Ints  # [deals]
    action: Ints | int
    probability: Floats | float
    history: str


class PublicTreeBuilder:
    """Builds a game while the caller walks its public tree, adding a node for each deal."""

    def __init__(self, deals: Ints, probability: Floats, type_labels: Sequence[str]) -> None:
        self._type_labels = type_labels
        self._labels: list[list[str]] = [[] for _ in deals.T]
        self._actions: list[list[Sequence[str]]] = [[] for _ in deals.T]
        self._blocks: list[tuple] = [(1, -1, 0, 1.0, CHANCE, -1)]
        self._payoffs: list[Floats] = []
        self._nodes = 1
        count = len(deals)
        self.root = Branch(
            deals, np.zeros(count, np.int32), np.arange(count, dtype=np.int32), probability, ""
        )

    def decide(self, at: Branch, player: int, actions: tuple[str, ...]) -> list[Branch]:
        """Let `player`, who knows their type and the history, move. Return a branch per action."""
        nodes = self._add(at, player, at.deals[:, player] + len(self._labels[player]))
        self._labels[player] += [label + at.history for label in self._type_labels]
        self._actions[player] += [actions] * len(self._type_labels)
        return [
            Branch(at.deals, nodes, index, 1.0, f"{at.history} {action}")
            for index, action in enumerate(actions)
        ]

    def reveal(self, at: Branch, probability: Floats, labels: Sequence[str]) -> dict[int, Branch]:
        """Let chance show a public outcome, and return the branch of each possible outcome.

        `probability` is [outcomes, deals]. An outcome gets no node under a deal that rules it out.
        """
        nodes = self._add(at, CHANCE, -1)
        possible = probability > 0
        action = np.cumsum(possible, axis=0, dtype=np.int32) - 1
        return {
            outcome: Branch(
                at.deals[kept],
                nodes[kept],
                action[outcome, kept],
                probability[outcome, kept],
                f"{at.history} {labels[outcome]}",
            )
            for outcome, kept in enumerate(possible)
            if kept.any()
        }

    def end(self, at: Branch, payoffs: Floats) -> None:
        """End the game at this history, with `payoffs` [deals, players]."""
        self._add(at, LEAF, -1)
        self._payoffs.append(payoffs)

    def finish(self, name: str) -> Game:
        """Return the game. Every branch must have been ended."""
        kinds = (np.int32, np.int32, np.float64, np.int32, np.int32)
        columns: list[np.ndarray] = [np.empty(self._nodes, kind) for kind in kinds]
        start = 0
        for count, *values in self._blocks:
            for column, value in zip(columns, values, strict=True):
                column[start : start + count] = value
            start += count
        infosets = [
            Infosets(f"Player {seat}", *pair)
            for seat, pair in enumerate(zip(self._labels, self._actions, strict=True), 1)
        ]
        return from_tree(name, Tree(*columns), np.concatenate(self._payoffs).T, infosets)

    def _add(self, at: Branch, actor: int, infoset: Ints | int) -> Ints:
        count = len(at.deals)
        self._blocks.append((count, at.parent, at.action, at.probability, actor, infoset))
        self._nodes += count
        return np.arange(self._nodes - count, self._nodes, dtype=np.int32)
