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
from algorithms.numerics.graph import grouped
from algorithms.numerics.sparse import Indices
from algorithms.runtime.context import Context
from games.arrays import Bools, Floats, Ints, Longs, offsets
from games.flow import Flow
from games.kernel import kernel
from games.model import LEAF, Tree

_MOST_ROUNDS = 20  # each is a pass over the tree for each player, and a deep game could need many
_MOST_RIVALS = 256  # actions that each one is compared with


def undominated(problem: Problem, context: Context, rounds: int = _MOST_ROUNDS) -> list[Bools]:
    """Return, for each player, which sequences remain after at most `rounds` of removals."""
    tree, flows = problem.game.tree, [player.flow for player in problem.game.players]
    assert tree is not None
    # Number all players' sequences in one run, and give each node the one that leads to it.
    start = offsets([flow.edges for flow in flows])
    first_decision = offsets([flow.decisions for flow in flows])
    first_edge = np.concatenate([f.first_edge[:-1] + s for f, s in zip(flows, start, strict=False)])
    move, payoff = _moves(tree, problem.payoff, first_decision, first_edge)
    kept = np.ones(start[-1], np.bool_)
    # Each sequence's run of `children` has a node for each of its information set's, in one order.
    by_parent = grouped(np.maximum(tree.parent, 0), len(move))[1]
    first_child, order = grouped(move[by_parent], len(kept))
    children, live = by_parent[order], np.arange(len(move), dtype=np.uint32)
    least, most = np.empty(len(move)), np.empty(len(move))
    idle = 0  # players in a row who lost nothing
    # One player at a time, so that each removal is judged in the game that is left.
    for turn in range(rounds * len(flows)):
        context.check()
        player = turn % len(flows)
        if not idle:
            live = _ranges(tree.parent, payoff, move, kept, live, least, most)
        # In the last round, only the decisions that no play reaches any more are closed.
        closing = turn >= (rounds - 1) * len(flows)
        sign = -1.0 if player in problem.opponents else 1.0
        own = slice(start[player], start[player + 1] + 1)
        ranges = (least, most) if sign > 0 else (most, least)
        removed = _remove(
            flows[player], kept[own], first_child[own], children, *ranges, sign, closing
        )
        idle = 0 if removed else idle + 1
        if idle == len(flows):
            break
    return np.split(kept, start[1:-1])


@kernel
def _moves(
    tree: Tree, payoff: Floats, first_decision: Longs, first_edge: Longs
) -> tuple[Ints, Floats]:
    """Return the sequence [nodes] that leads to each node, or 0, and each node's payoff [nodes].

    The payoff is NaN at a node that is no leaf.
    """
    parent, action, _, actor, infoset = tree
    move, earned, leaf = np.zeros(len(parent), np.int32), np.full(len(parent), np.nan), 0
    for node in range(len(parent)):
        above = parent[node]
        if node and actor[above] >= 0:
            move[node] = first_edge[first_decision[actor[above]] + infoset[above]] + action[node]
        if actor[node] == LEAF:
            earned[node], leaf = payoff[leaf], leaf + 1
    return move, earned


@kernel
def _ranges(
    parent: Ints,
    payoff: Floats,
    move: Ints,
    kept: Bools,
    live: Indices,
    least: Floats,
    most: Floats,
) -> Indices:
    """Write the `least` and `most` payoff [nodes] below each node, by `kept` [sequences] only.

    A node that such moves do not reach has an empty range, from infinity to minus infinity.
    Returns those of the `live` nodes that they do reach.
    """
    count = 0
    for node in live:
        # For now, NaN marks the nodes that are not reached.
        reached = node == 0 or (kept[move[node]] and least[parent[node]] == np.inf)
        least[node] = np.inf if reached else np.nan
        most[node] = -np.inf
    for node in live:
        if least[node] == np.inf:
            live[count], count = node, count + 1
        least[node] = np.inf
    for at in range(count - 1, 0, -1):
        node = live[at]
        if payoff[node] == payoff[node]:
            least[node] = most[node] = payoff[node]
        above = np.uint32(parent[node])
        least[above], most[above] = min(least[above], least[node]), max(most[above], most[node])
    return live[:count]


@kernel
def _remove(
    flow: Flow,
    kept: Bools,
    first_child: Indices,
    children: Indices,
    worst: Floats,
    best: Floats,
    sign: float,
    closing: bool,
) -> bool:
    """Clear `kept` [edges] where dominated or cut off, and say whether any was.

    The player's payoff is `sign` times the team's. If `closing`, every node that is reached
    tells its actions apart.
    """
    removed, first_edge, link_edge = False, flow.first_edge, flow.link_edge
    for decision in range(len(first_edge) - 1):
        start, stop = first_edge[decision], first_edge[decision + 1]
        for edge in range(start, stop):
            if not kept[edge]:
                continue
            dominated = not kept[link_edge[decision]]
            for other in range(start, start if dominated else min(stop, start + _MOST_RIVALS)):
                if kept[other] and other != edge and not dominated:
                    dominated = True
                    for node in range(first_child[edge + 1] - first_child[edge]):
                        floor = sign * worst[children[first_child[other] + node]]
                        ceiling = sign * best[children[first_child[edge] + node]]
                        if floor < ceiling or (closing and ceiling > -np.inf):
                            dominated = False
                            break
            if dominated:
                kept[edge], removed = False, True
    return removed
