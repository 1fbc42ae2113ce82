"""A game tree that an importer fills in node by node."""

import gc
import math
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from games.errors import InputError
from games.limits import MAX_PAYOFF
from games.model import Game, Tree
from games.sequence_form import Infosets, from_tree

_ROUNDING = 1e-6  # of one probability, as a file or another library gives it


class Draft:
    """Compact columns, in the order of `Tree`'s nodes. Importers append to them directly."""

    def __init__(self) -> None:
        self.nodes = array("i")  # parent, action, actor and information set of each node
        self.probability = array("d")
        self.payoffs = array("d")  # of each player at each leaf

    def finish(self, name: str, infosets: Sequence[Infosets]) -> Game:
        parent, action, actor, infoset = np.asarray(self.nodes).reshape(-1, 4).T
        tree = Tree(parent, action, np.asarray(self.probability), actor, infoset)
        payoffs = np.asarray(self.payoffs).reshape(-1, len(infosets)).T + 0.0  # no -0.0
        if not (np.abs(payoffs) <= MAX_PAYOFF).all():
            raise InputError(f"{name} has a payoff that is not a number within ±{MAX_PAYOFF:g}")
        return from_tree(name, tree, payoffs, infosets)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Spare the garbage collector from scanning millions of new tuples that form no cycles."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def distinct(labels: Sequence[str], numbers: Iterable[object] | None = None) -> tuple[str, ...]:
    """`labels`, with its number in place of a blank one and after a repeated one.

    The numbers are the positions, from 1, unless they are given.
    """
    labels = [label.strip() for label in labels]
    taken = set(labels)
    if len(taken) == len(labels) and "" not in taken:
        return tuple(labels)
    counts = Counter(labels)
    for index, number in enumerate(range(1, len(labels) + 1) if numbers is None else numbers):
        if not (label := labels[index]) or counts[label] > 1:
            label = f"{label} #{number}" if label else str(number)
            while label in taken:
                label += "'"
            labels[index] = label
            taken.add(label)
    return tuple(labels)


def distribution(odds: Sequence[float]) -> tuple[float, ...]:
    """Chance's `odds` with their rounding error removed. Raises `ValueError` if it is more."""
    for share in odds:
        if not 0 <= share <= 1 + _ROUNDING:
            raise ValueError(f"expected probabilities from 0 to 1, found {share:.10g}")
    total = math.fsum(odds)
    if abs(total - 1) > _ROUNDING * min(len(odds), 100):
        raise ValueError(f"expected probabilities that add up to 1, found a sum of {total:.10g}")
    return tuple(share / total for share in odds)
