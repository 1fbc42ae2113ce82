"""The same game with its deals in a random order, and nothing left of its name or its labels.

On the command line: `teamgames solve tests/shuffling.py:leduc:ranks=8,suits=4`.
"""

import numpy as np

from games import load
from games.building.sequence_form import Infosets, from_tree
from games.model import CHANCE, LEAF, Tree


def shuffled(game, seed=0):
    tree, rng = game.tree, np.random.default_rng(seed)
    size = len(tree.parent)
    turn = np.where(tree.actor[tree.parent] == CHANCE, rng.random(size), tree.action)
    place, action = np.full(size, -1), np.zeros(size, np.int32)
    place[0], placed = 0, 1
    while placed < size:  # a level at a time
        level = np.flatnonzero((place < 0) & (place[tree.parent] >= 0))
        level = level[np.lexsort((turn[level], place[tree.parent[level]]))]
        parents, steps = place[tree.parent[level]], np.arange(len(level))
        place[level], action[level] = placed + steps, steps - np.searchsorted(parents, parents)
        placed += len(level)
    order = np.argsort(place)
    parent = np.r_[-1, place[tree.parent[order[1:]]]]
    moved = Tree(parent, *(column[order] for column in (action, *tree[2:])))
    leaves = (np.cumsum(tree.actor == LEAF) - 1)[order[moved.actor == LEAF]]
    return from_tree("game", moved, game.payoffs[:, leaves], list(map(_blank, game.players)))


def _blank(player):
    actions = [tuple(map(str, range(count))) for count in player.flow.actions]
    return Infosets(player.name, list(map(str, range(len(actions)))), actions)


def kuhn(ranks: int, bets: int = 1, players: int = 3):
    return shuffled(load(f"kuhn:{ranks=},{bets=},{players=}"))


def leduc(ranks: int, suits: int):
    return shuffled(load(f"leduc:{ranks=},{suits=}"))
