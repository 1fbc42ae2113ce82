"""Find, for every node of a tree at once, its nearest ancestor of some kind."""

import numpy as np

from games.arrays import Bools, Ints
from games.model import CHANCE, Tree


def nearest_marked(tree: Tree, marked: Bools) -> Ints:
    """Return the last `marked` node [nodes] on the path up to and including each node, or 0."""
    link = np.where(marked, np.arange(len(marked), dtype=np.int32), np.maximum(tree.parent, 0))
    while ((further := link[link]) != link).any():  # each pass doubles the distance covered
        link = further
    return link


def deals(tree: Tree) -> Ints:
    """Return the outcome [nodes] of the opening chance moves above each node; -1 within them.

    The outcomes are numbered in the order of the nodes that follow them.
    """
    moved = tree.actor != CHANCE
    latest = nearest_marked(tree, moved)
    dealt = moved[latest]
    first = dealt & ~np.r_[False, dealt[tree.parent[1:]]]
    number = np.cumsum(first, dtype=np.int32) - 1
    return np.where(dealt, number[nearest_marked(tree, first)], -1)
