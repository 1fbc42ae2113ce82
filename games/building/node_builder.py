"""Build a game one node at a time, as file readers and the enumeration of states do."""

import gc
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from games.building.rounding import Rounding
from games.building.sequence_form import Infosets, from_tree
from games.errors import InputError
from games.limits import MAX_PAYOFF
from games.model import Game, Tree


class NodeBuilder:
    """The growing columns of a `Tree` and its payoffs, to which importers append directly."""

    def __init__(self) -> None:
        self.nodes = array("i")  # parent, action, actor and information set of each node
        self.probability = array("d")
        self.payoffs = array("d")  # of each player at each leaf
        self.outcomes: list[tuple[str, ...]] = []  # the names of each chance node's moves
        self.title = ""
        self.rounding = Rounding()

    def finish(
        self, name: str, infosets: Sequence[Infosets], written: Iterable[str] | None = None
    ) -> Game:
        """Return the game on the nodes that were appended.

        Args:
            name: The game's name.
            infosets: Each player's information sets, as the nodes number them.
            written: The payoffs as a file spells them, which shows how they were rounded.

        Raises:
            InputError: A payoff is out of range, or a player has imperfect recall.
        """
        parent, action, actor, infoset = np.asarray(self.nodes).reshape(-1, 4).T
        tree = Tree(parent, action, np.asarray(self.probability), actor, infoset)
        payoffs = np.asarray(self.payoffs).reshape(-1, len(infosets)).T + 0.0  # no -0.0
        if not (np.abs(payoffs) <= MAX_PAYOFF).all():
            raise InputError(f"{name} has a payoff that is not a number within ±{MAX_PAYOFF:g}")
        game = from_tree(name, tree, payoffs, infosets)
        rounding = self.rounding.report_and_tolerance(name, game.payoffs, written)
        return replace(game, rounding=rounding, title=self.title, outcomes=tuple(self.outcomes))


@contextmanager
def garbage_collection_paused() -> Iterator[None]:
    """Pause the garbage collector, which would scan millions of new tuples for nothing."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def unique_labels(
    labels: Sequence[str], numbers: Iterable[object] | None = None, separator: str = " #"
) -> tuple[str, ...]:
    """Make `labels` distinct: a blank one becomes its number, and a repeated one gains it.

    The numbers are the positions, from 1, unless `numbers` gives them. `separator` stands between a
    label and its number.
    """
    labels = [label.strip() for label in labels]
    taken = set(labels)
    if len(taken) == len(labels) and "" not in taken:
        return tuple(labels)
    counts = Counter(labels)
    for index, number in enumerate(range(1, len(labels) + 1) if numbers is None else numbers):
        if not (label := labels[index]) or counts[label] > 1:
            label = f"{label}{separator}{number}" if label else str(number)
            while label in taken:
                label += "'"
            labels[index] = label
            taken.add(label)
    return tuple(labels)
