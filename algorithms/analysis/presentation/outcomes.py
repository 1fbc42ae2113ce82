"""The names that a game gave to chance's moves, for the points that those lead to."""

import numpy as np

from algorithms.analysis.presentation.points import Points
from games.arrays import offsets
from games.model import CHANCE, Game


def outcome_names(game: Game, points: Points) -> list[str]:
    """Name each point by the chance moves just before it that all its nodes share.

    Those are the public ones. The name is empty if there is none, or the game named no move.
    """
    names, tree = [""] * len(points.actor), game.tree
    if tree is None or not game.outcomes:
        return names
    numbers: dict[str, int] = {}
    label = np.array([numbers.setdefault(n, len(numbers)) for own in game.outcomes for n in own])
    first, words = np.zeros(len(tree.actor), np.int64), list(numbers)
    first[tree.actor == CHANCE] = offsets(list(map(len, game.outcomes)))[:-1]
    drawn = np.r_[False, tree.actor[tree.parent[1:]] == CHANCE]
    nodes: np.ndarray = np.flatnonzero(drawn & (points.node_point >= 0))
    point = points.node_point[nodes]
    while len(nodes):  # from the last chance move back to the first of its run
        moves = label[first[tree.parent[nodes]] + tree.action[nodes]]
        least, most = np.full(len(names), len(words)), np.full(len(names), -1)
        np.minimum.at(least, point, moves)
        np.maximum.at(most, point, moves)
        for at in np.flatnonzero(least == most).tolist():
            names[at] = ", ".join(filter(None, (words[most[at]], names[at])))
        nodes = tree.parent[nodes]
        nodes, point = nodes[drawn[nodes]], point[drawn[nodes]]
    return names
