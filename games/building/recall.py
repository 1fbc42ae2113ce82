"""Split a player with imperfect recall into members who each have perfect recall.

A forgetful player is a team whose members share a payoff (Zhang, Farina and Sandholm 2023). Two
information sets *conflict* if an action at one leads to some nodes of the other, but not to all. A
member has perfect recall exactly if none of their information sets conflict, so the fewest members
are the fewest colours of that graph.
"""

import heapq
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from games.ancestors import nearest_marked
from games.arrays import Ints, Longs, distinct_columns, offsets, totals
from games.errors import InputError
from games.model import Tree

HOW_TO_ALLOW = (
    "If that is meant, give --imperfect-recall, or imperfect_recall in a suite file or in Python"
)

_MOST_PAIRS = 50_000_000  # of one player's moves on one path
_MOST_STEPS = 200_000  # of the search for fewer colours, in neighbours looked at

_allowed = ContextVar("imperfect_recall", default=False)


@contextmanager
def allowing_imperfect_recall(allowed: bool) -> Iterator[None]:
    """Accept forgetful players in the games that any reader or user's script builds meanwhile."""
    token = _allowed.set(allowed or _allowed.get())
    try:
        yield
    finally:
        _allowed.reset(token)


def is_allowed() -> bool:
    """Say whether a forgetful player is to be split, and not refused."""
    return _allowed.get()


def members(name: str, tree: Tree, player: int, labels: Sequence[str]) -> Ints:
    """Return the member, from 0, who takes each of a player's information sets.

    Raises:
        InputError: The player is absent-minded, or has too many moves on one path.
    """
    later, earlier = _conflicts(name, tree, player, labels)
    ends = distinct_columns([np.r_[later, earlier], np.r_[earlier, later]])[0]
    first = offsets(np.bincount(ends[0], minlength=len(labels)))
    neighbours = [own.tolist() for own in np.split(ends[1], first[1:-1])]
    colours = _greedy_colouring(neighbours)
    # Two colours are found greedily whenever they are enough.
    while max(colours) > 1 and (fewer := _colouring_within(neighbours, max(colours))):
        colours = fewer
    return np.array(colours, np.int32)


def _conflicts(name: str, tree: Tree, player: int, labels: Sequence[str]) -> tuple[Longs, Longs]:
    """Return the conflicting pairs of information sets: the later ones, and the earlier."""
    last_move = nearest_marked(tree, np.r_[False, tree.actor[tree.parent[1:]] == player])
    nodes: np.ndarray = np.flatnonzero(tree.actor == player)
    later, sizes = tree.infoset[nodes], np.bincount(tree.infoset[nodes])
    counts: list[np.ndarray] = [np.zeros(0)]
    rows, pairs = [np.zeros((3, 0), np.int32)], 0
    while (moved := last_move[nodes] > 0).any():
        later, move = later[moved], last_move[nodes[moved]]
        nodes = tree.parent[move]
        earlier = tree.infoset[nodes]
        if (again := later[earlier == later]).size:
            raise InputError(
                f"{name} has an absent-minded player: player {player + 1} can come to information "
                f"set {labels[again[0]]!r} twice in one play. Their payoff is then not linear in "
                "their choice there, so no team can stand for them"
            )
        if (pairs := pairs + len(nodes)) > _MOST_PAIRS:
            raise InputError(
                f"{name} is too large to split: player {player + 1} forgets, and has over "
                f"{_MOST_PAIRS:,} pairs of moves that lie on one path"
            )
        found, index = distinct_columns([later, earlier, tree.action[move]])
        rows.append(found)
        counts.append(np.bincount(index))
    found, index = distinct_columns(list(np.hstack(rows)))
    forgotten = totals(index, np.concatenate(counts), 0) < sizes[found[0]]
    return found[0, forgotten], found[1, forgotten]


def _greedy_colouring(neighbours: list[list[int]]) -> list[int]:
    """Colour first the vertex whose neighbours have the most colours (Brélaz 1979)."""
    colours = [-1] * len(neighbours)
    taken: list[set[int]] = [set() for _ in neighbours]
    queue = sorted((0, -len(own), vertex) for vertex, own in enumerate(neighbours))
    while queue:
        if colours[vertex := heapq.heappop(queue)[2]] >= 0:
            continue
        colour = colours[vertex] = min(set(range(len(taken[vertex]) + 1)) - taken[vertex])
        for other in neighbours[vertex]:
            if colours[other] < 0 and colour not in taken[other]:
                taken[other].add(colour)
                heapq.heappush(queue, (-len(taken[other]), -len(neighbours[other]), other))
    return colours


def _colouring_within(neighbours: list[list[int]], count: int) -> list[int] | None:
    """Search for a colouring with `count` colours. Return None if none is found in time."""
    order = sorted(range(len(neighbours)), key=lambda vertex: -len(neighbours[vertex]))
    colours, used = [-1] * len(order), [0] * (len(order) + 1)  # colours used before each place
    place = steps = 0
    while 0 <= place < len(order) and steps < _MOST_STEPS:
        vertex = order[place]
        steps += len(neighbours[vertex])
        taken = {colours[other] for other in neighbours[vertex]}
        untried = range(colours[vertex] + 1, min(count, used[place] + 1))
        colours[vertex] = next((colour for colour in untried if colour not in taken), -1)
        used[place + 1] = max(used[place], colours[vertex] + 1)
        place += 1 if colours[vertex] >= 0 else -1
    return colours if place == len(order) else None
