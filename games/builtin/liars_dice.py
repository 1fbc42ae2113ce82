"""Liar's dice with one die each, as in Farina et al. 2021.

Bids are ordered by face, then by count, and the highest face is wild.
"""

from functools import cache

import numpy as np

from games.arrays import Floats
from games.builtin.family import PLAYERS, Family
from games.builtin.public_tree import PublicTreeBuilder
from games.model import Game
from games.specs import Option


def _build(name: str, players: int, faces: int) -> Game:
    rolls = np.indices((faces,) * players, np.int32).reshape(players, -1).T
    game = PublicTreeBuilder(
        rolls, np.full(len(rolls), 1 / len(rolls)), [str(face + 1) for face in range(faces)]
    )
    bids = [(face, count) for face in range(faces) for count in range(1, players + 1)]
    labels = tuple(f"{count}x{face + 1}" for face, count in bids)

    @cache
    def challenge(bid: int, challenger: int) -> Floats:
        face, count = bids[bid]
        true = ((rolls == face) | (rolls == faces - 1)).sum(axis=1) >= count
        payoffs = np.zeros(rolls.shape)
        payoffs[:, challenger - 1] = np.where(true, 1, -1)
        payoffs[:, challenger] = np.where(true, -1, 1)
        return payoffs

    stack = [(game.root, 0, -1)]
    while stack:
        at, player, bid = stack.pop()
        branches = game.decide(at, player, labels[bid + 1 :] + ("challenge",) * (bid >= 0))
        if bid >= 0:
            game.end(branches.pop(), challenge(bid, player))
        for higher, branch in reversed(list(enumerate(branches, bid + 1))):
            stack.append((branch, (player + 1) % players, higher))
    return game.finish(name)


LIARS_DICE = Family(
    "liars-dice",
    "Liar's dice: one private die, then rising bids until a challenge",
    (PLAYERS, Option("faces", int, 3, "faces of a die", minimum=1, maximum=100, always_shown=True)),
    lambda players, faces: faces**players * (2 ** (players * faces) - 1),
    _build,
)
