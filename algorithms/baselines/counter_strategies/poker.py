"""A two-player poker game, described by the cards and public history at each node."""

from collections.abc import Iterator
from typing import NamedTuple

from games.errors import InputError
from games.model import CHANCE, LEAF, Game, Tree

MAX_LEAVES = 1_000_000
BOARD = "/"  # marks the public card in a history

History = tuple[str, ...]  # the actions and the public card


class Hand(NamedTuple):
    """All that the player in `seat` saw of one hand."""

    seat: int
    card: str
    history: History
    opponent_card: str | None  # None unless there was a showdown


class PokerState(NamedTuple):
    """A node of the poker game after the deal. `chance` is chance's probability of reaching it."""

    cards: tuple[str, ...]  # by player
    history: History
    actor: int
    chance: float
    last_moves: tuple[tuple[str, str] | None, ...]  # by player: information set and action

    @property
    def showdown(self) -> bool:
        """Whether the hand ends here with both cards shown."""
        return self.actor == LEAF and self.history[-1] != "fold"

    def seen_from(self, seat: int) -> Hand:
        """Return what the player in `seat` has observed at this node."""
        shown = self.cards[2 - seat] if self.showdown else None
        return Hand(seat, self.cards[seat - 1], self.history, shown)


class Poker:
    """A two-player poker game, with the cards and public history of each node.

    They are read from the labels of information sets, such as `K check bet call /Q`.
    """

    def __init__(self, game: Game) -> None:
        if len(game.players) != 2 or game.tree is None or game.tree.actor[0] != CHANCE:
            raise _not_poker(game)
        if game.leaves > MAX_LEAVES:
            raise InputError(f"opponent modelling takes games of up to {MAX_LEAVES:,} leaves")
        self.game = game
        self.nodes = list(_after_the_deal(game, game.tree))
        self.leaves = [node for node in self.nodes if node.actor == LEAF]
        distinct = {(node.cards, node.history) for node in self.nodes}
        folds_or_calls = all(
            leaf.history[-1:] in (("fold",), ("call",), ("check",)) for leaf in self.leaves
        )
        if len(distinct) < len(self.nodes) or not folds_or_calls:
            raise _not_poker(game)
        self.cards = list(dict.fromkeys(node.cards[0] for node in self.nodes))  # low to high


def _after_the_deal(game: Game, tree: Tree) -> Iterator[PokerState]:
    """Every node but the root, in the tree's order."""
    cards: dict[int, list[str]] = {}
    found: list[tuple[int, History, float, tuple]] = [(0, (), 1.0, (None, None))]
    parents, actions, probabilities, actors, infosets = (column.tolist() for column in tree)
    for node in range(1, len(parents)):
        parent = parents[node]
        deal, history, chance, moves = found[parent]
        deal = deal or node
        if (mover := actors[parent]) >= 0:
            player = game.players[mover]
            action = player.action_labels[infosets[parent]][actions[node]]
            move = player.infoset_labels[infosets[parent]], action
            history, moves = (*history, action), (*moves[:mover], move, *moves[mover + 1 :])
        if (actor := actors[node]) >= 0:
            card, *public = game.players[actor].infoset_labels[infosets[node]].split(" ")
            if tuple(public[: len(history)]) != history:
                raise _not_poker(game)
            cards.setdefault(deal, ["", ""])[actor], history = card, tuple(public)
        found.append((deal, history, chance * probabilities[node], moves))
    for (deal, history, chance, moves), actor in zip(found[1:], actors[1:], strict=True):
        yield PokerState(tuple(cards.get(deal, ("", ""))), history, actor, chance, moves)


def _not_poker(game: Game) -> InputError:
    return InputError(
        f"opponent modelling takes two-player poker, such as leduc:players=2, not {game.name}"
    )
