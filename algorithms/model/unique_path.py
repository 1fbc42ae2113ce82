"""The unique-path property (Zhang, An and Subrahmanian 2022, 4.1)."""

from collections.abc import Iterator

import numpy as np

from algorithms.model.problem import Problem
from games.arrays import Ints
from games.kernel import kernel
from games.model import Tree


def has_unique_path(problem: Problem) -> bool:
    """Whether one joint sequence of the team leads to each member's every real choice."""
    return next(violations(problem), None) is None


def violations(problem: Problem) -> Iterator[tuple[int, int]]:
    """Yield each (player, information set) of a choice that several joint sequences reach."""
    if len(problem.team) == 1:
        return  # perfect recall
    if problem.matrix:  # the members move in order, and each sees nothing
        members = zip(*problem.matrix.team, strict=True)
        yield from [(player, 0) for player, actions in members if actions > 1][1:]
        return
    tree = problem.game.tree
    assert tree is not None, "only two-player games come without a tree"
    flows = dict(zip(problem.team, problem.flows(problem.team), strict=True))
    for mover, moves in flows.items():
        sequence = _sequences(tree, mover, moves.first_edge)
        for player, flow in flows.items():
            nodes = tree.actor == player
            infoset, seen = tree.infoset[nodes], sequence[nodes]
            example = np.zeros(flow.decisions, np.int32)
            example[infoset] = seen
            ambiguous = infoset[(example[infoset] != seen) & (flow.actions[infoset] > 1)]
            yield from ((player, index) for index in np.unique(ambiguous).tolist())


@kernel
def _sequences(tree: Tree, player: int, first_edge: Ints) -> Ints:
    """The sequence [nodes] that `player` has played on the way to each node."""
    sequence = np.zeros(len(tree.parent), np.int32)
    for node in range(1, len(sequence)):
        parent = tree.parent[node]
        if tree.actor[parent] == player:
            sequence[node] = first_edge[tree.infoset[parent]] + tree.action[node]
        else:
            sequence[node] = sequence[parent]
    return sequence
