"""The view of a game in which each forgetful player is one seat again, as its author wrote it."""

from dataclasses import replace

import numpy as np

from games.arrays import frozen, offsets
from games.flow import Flow
from games.model import Game, Player


def unsplit(game: Game) -> Game:
    """Return `game` with each seat's members joined into one player, for its labels and tree only.

    A seat's sequences are the empty one and then each member's in turn. No single one of them leads
    to a leaf, so the result has no `sequences` and cannot be solved.
    """
    if not game.owners:
        return game
    tree, seats = game.tree, [game.players_of([seat]) for seat in range(1, game.seats + 1)]
    assert tree is not None, "only a tree is split"
    shift = np.zeros(len(game.players), np.int32)
    for members in seats:
        shift[list(members)] = offsets([game.players[m].flow.decisions for m in members])[:-1]
    moving, mover = tree.actor >= 0, np.maximum(tree.actor, 0)
    return replace(
        game,
        players=tuple(_joined([game.players[m] for m in members]) for members in seats),
        sequences=game.sequences[:0],
        payoffs=game.payoffs[: game.seats],
        tree=tree._replace(
            actor=frozen(np.where(moving, np.array(game.owners)[mover], tree.actor)),
            infoset=frozen(np.where(moving, tree.infoset + shift[mover], tree.infoset)),
        ),
        owners=(),
    )


def _joined(members: list[Player]) -> Player:
    flows = [member.flow for member in members]
    starts = offsets([flow.edges - 1 for flow in flows])
    parents = [
        (flow.link_edge + start) * (flow.link_edge > 0)
        for flow, start in zip(flows, starts, strict=False)
    ]
    return Player(
        members[0].name,
        Flow.sequence_form(
            np.concatenate([flow.actions for flow in flows]), np.concatenate(parents)
        ),
        frozen(np.concatenate([member.depth for member in members])),
        tuple(label for member in members for label in member.infoset_labels),
        tuple(labels for member in members for labels in member.action_labels),
    )
