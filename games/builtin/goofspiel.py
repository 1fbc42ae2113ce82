"""Goofspiel (Ross 1971): sealed bids for prizes that chance reveals one at a time."""

from collections.abc import Callable, Sequence
from math import factorial

import numpy as np

from games.arrays import Ints, distinct_columns
from games.building.sequence_form import Infosets, from_tree
from games.builtin.family import PLAYERS, Family
from games.model import CHANCE, LEAF, Game, Tree
from games.specs import Option


class _Frontier:
    """The deepest level of the tree, which grows one whole level at a time.

    `cards[node, holder]` lists the cards a player has played, in order, and then those they still
    hold; the last holder is chance, with the prizes.
    """

    def __init__(self, players: int, ranks: int) -> None:
        self.cards = np.tile(np.arange(1, ranks + 1, dtype=np.int8), (1, players + 1, 1))
        self.levels: list[list[np.ndarray]] = []
        self._entry: list[np.ndarray] = [np.array([-1]), np.array([0]), np.ones(1)]
        self._start = 0

    def close(self, actor: int, infoset: Ints | int = -1) -> None:
        count = len(self.cards)
        marks = [np.broadcast_to(np.int32(value), count) for value in (actor, infoset)]
        self.levels.append(self._entry + marks)

    def play(self, actor: int, turn: int, infoset: Ints | int = -1) -> None:
        """Branch on each card that `actor` still holds."""
        self.close(actor, infoset)
        count, ranks = len(self.cards), self.cards.shape[2]
        held = ranks - turn
        parent = np.repeat(np.arange(count, dtype=np.int32), held)
        action = np.tile(np.arange(held, dtype=np.int32), count)
        probabilities = np.full(len(parent), 1 / held if actor == CHANCE else 1.0)
        self._entry = [parent + self._start, action, probabilities]
        self._start += count
        to_front = np.array([[pick, *np.delete(np.arange(held), pick)] for pick in range(held)])
        hands = self.cards[:, actor, turn:][:, to_front].reshape(-1, held)
        self.cards = self.cards[parent]
        self.cards[:, actor, turn:] = hands


def _winners(bids: np.ndarray) -> np.ndarray:
    """Mark the highest bidders of each turn, in the shape of `bids` [nodes, players, turns]."""
    return bids == bids.max(axis=1, keepdims=True)


def _infosets(
    cards: np.ndarray, player: int, turn: int, limited: bool
) -> tuple[Ints, list[str], list[Sequence[str]]]:
    """Return each node's information set, and those sets' labels and actions."""
    bids = cards[:, :-1, :turn]
    shown = _winners(bids) if limited else bids
    known = np.column_stack(
        (cards[:, CHANCE, : turn + 1], bids[:, player], shown.reshape(len(cards), -1))
    )
    distinct, infoset = distinct_columns(list(known.T))
    example = np.empty(distinct.shape[1], np.int64)
    example[infoset] = np.arange(len(infoset))
    prizes, own, shown = cards[example, CHANCE], cards[example, player], shown[example]

    def round_label(prize: int, bid: int, *outcome: int) -> str:
        if limited:
            seats = "+".join(str(seat) for seat, won in enumerate(outcome, 1) if won)
            return f"prize{prize} bid{bid} won{seats} "
        return f"prize{prize} bids{'-'.join(map(str, outcome))} "

    labels = _map_columns("prize{}".format, [prizes[:, turn]])
    for past in reversed(range(turn)):
        labels = (
            _map_columns(round_label, [prizes[:, past], own[:, past], *shown[..., past].T]) + labels
        )
    actions = _map_columns(lambda *held: tuple(map(str, held)), list(own[:, turn:].T))
    return infoset.astype(np.int32), labels.tolist(), actions.tolist()


def _map_columns(function: Callable[..., object], rows: list[np.ndarray]) -> np.ndarray:
    """Apply `function` to each column of `rows`, calling it once for each distinct column."""
    distinct, index = distinct_columns(rows)
    return np.fromiter((function(*column) for column in distinct.T.tolist()), object)[index]


def _build(name: str, players: int, ranks: int, limited: bool) -> Game:
    frontier = _Frontier(players, ranks)
    labels: list[list[str]] = [[] for _ in range(players)]
    actions: list[list[Sequence[str]]] = [[] for _ in range(players)]
    for turn in range(ranks):
        frontier.play(CHANCE, turn)
        for player in range(players):
            infoset, new_labels, new_actions = _infosets(frontier.cards, player, turn, limited)
            frontier.play(player, turn, infoset + len(labels[player]))
            labels[player] += new_labels
            actions[player] += new_actions
    frontier.close(LEAF)

    wins = _winners(frontier.cards[:, :-1])
    scores = np.einsum("npt,nt->pn", wins, frontier.cards[:, CHANCE] / wins.sum(axis=1))
    tree = Tree(*(np.concatenate(column) for column in zip(*frontier.levels, strict=True)))
    infosets = [Infosets(f"Player {p + 1}", labels[p], actions[p]) for p in range(players)]
    return from_tree(name, tree, scores - ranks * (ranks + 1) / 2 / players, infosets)


GOOFSPIEL = Family(
    "goofspiel",
    "Goofspiel: sealed bids for prizes revealed one at a time",
    (
        PLAYERS,
        Option("ranks", int, 3, "cards in each hand", minimum=1, maximum=100, always_shown=True),
        Option("limited", bool, False, "show only who bid highest, not the bids"),
    ),
    lambda players, ranks, limited: factorial(ranks) ** (players + 1),
    _build,
)
