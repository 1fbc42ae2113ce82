"""Iterated removal of dominated actions.

An action is dominated by another of its information set if, at every node, the worst that can
follow the other is as good as the best that can follow it. The swap then never hurts, whatever
anyone else does, so it needs no coordination. Ties count: of moves that cannot change the team's
payoff, such as those after the opponent has folded, only one stays.

Against any strategy made of what stays, a best response loses nothing by the removals. So bounds
proven in the smaller game hold in the whole one, for the TMECor and the TME alike.
"""

import numpy as np

from algorithms.model.problem import Problem
from algorithms.running.context import Context
from games.arrays import Bools, Floats, Ints, offsets
from games.flow import Flow
from games.kernel import kernel
from games.model import LEAF, Tree

_MOST_ROUNDS = 20  # each is a pass over the tree for each player, and a deep game could need many
_MOST_RIVALS = 256  # actions that each one is compared with


def undominated(problem: Problem, context: Context) -> list[Bools]:
    """For each player, which sequences remain."""
    tree, flows = problem.game.tree, [player.flow for player in problem.game.players]
    assert tree is not None
    # Number all players' sequences in one run, and give each node the one that leads to it.
    start = offsets([flow.edges for flow in flows])
    move = np.zeros(len(tree.parent), np.int32)
    for player, flow in enumerate(flows):
        nodes = np.flatnonzero(tree.actor[tree.parent[1:]] == player) + 1
        first = flow.first_edge[tree.infoset[tree.parent[nodes]]]
        move[nodes] = start[player] + first + tree.action[nodes]
    kept = np.ones(start[-1], np.bool_)
    children = np.lexsort((tree.action, tree.parent))[1:].astype(np.int32)
    children = children[np.argsort(move[children], kind="stable")]
    first_child = offsets(np.bincount(move[children], minlength=len(kept))).astype(np.int32)
    for left in reversed(range(_MOST_ROUNDS)):
        context.check()
        removed = False
        # One player at a time, so that each removal is judged in the game that is left.
        for player, flow in enumerate(flows):
            least, most = _ranges(tree, problem.payoff, move, kept)
            if not left:  # only close the decisions that no play reaches any more
                most = np.where(least <= most, np.inf, -np.inf)
                least = -most
            if player in problem.opponents:
                least, most = -most, -least
            own = slice(start[player], start[player + 1] + 1)
            removed |= _remove(flow, kept[own], first_child[own], least[children], most[children])
        if not removed:
            break
    return np.split(kept, start[1:-1])


@kernel
def _ranges(tree: Tree, payoff: Floats, move: Ints, kept: Bools) -> tuple[Floats, Floats]:
    """The least and most `payoff` [leaves] below each node, by `kept` moves [nodes] only.

    A node that such moves do not reach has an empty range, from infinity to minus infinity.
    """
    count = len(move)
    reached = np.ones(count, np.bool_)
    for node in range(1, count):
        reached[node] = reached[tree.parent[node]] and kept[move[node]]
    least, most, leaf = np.full(count, np.inf), np.full(count, -np.inf), len(payoff)
    for node in range(count - 1, 0, -1):
        if tree.actor[node] == LEAF:
            leaf -= 1
            if reached[node]:
                least[node] = most[node] = payoff[leaf]
        parent = tree.parent[node]
        least[parent], most[parent] = min(least[parent], least[node]), max(most[parent], most[node])
    return least, most


@kernel
def _remove(flow: Flow, kept: Bools, first_child: Ints, least: Floats, most: Floats) -> bool:
    """Clear `kept` [edges] where dominated or cut off, and say whether any was.

    Each edge has a run of `least` and `most`: one entry for each node of its information set.
    """
    removed = False
    for decision in range(len(flow.first_edge) - 1):
        start, stop = flow.first_edge[decision], flow.first_edge[decision + 1]
        for edge in range(start, stop):
            dominated = not kept[flow.link_edge[decision]]
            for other in range(start, min(stop, start + _MOST_RIVALS)):
                if kept[edge] and kept[other] and other != edge and not dominated:
                    dominated = True
                    for node in range(first_child[edge + 1] - first_child[edge]):
                        if least[first_child[other] + node] < most[first_child[edge] + node]:
                            dominated = False
                            break
            if dominated and kept[edge]:
                kept[edge], removed = False, True
    return removed
