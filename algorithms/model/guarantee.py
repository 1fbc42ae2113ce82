"""What a strategy guarantees, worked out from the game alone."""

import numpy as np

from algorithms.model.problem import Problem
from algorithms.model.strategy import Strategy
from games.arrays import Bools, Floats, totals
from games.kernel import kernel
from games.model import LEAF, Tree


def guarantee(problem: Problem, team: Strategy) -> float:
    """A payoff that `team` is sure of, in time linear in the game.

    Against one opponent it is exact. A team of opponents is credited with seeing everything.
    For an upper bound from the opponents' strategy, negate this on `problem.swapped()`.
    """
    game = problem.game
    loss = -problem.weights * team.reach(game)
    if len(problem.opponents) == 1:
        (flow,) = problem.flows(problem.opponents)
        utility = totals(game.sequences[problem.opponents[0]], loss, flow.edges)
        return -flow.best_response(utility)[0]
    assert game.tree is not None, "only two-player games come without a tree"
    chooses = np.isin(np.arange(len(game.players)), problem.opponents)
    return -_best_seeing_all(game.tree, chooses, loss)


@kernel
def _best_seeing_all(tree: Tree, chooses: Bools, gain: Floats) -> float:
    """Back `gain` [leaves] up the tree: a maximum where the actor `chooses`, else a sum."""
    value, started = np.zeros(len(tree.parent)), np.zeros(len(tree.parent), np.bool_)
    leaf = len(gain)
    for node in range(len(value) - 1, -1, -1):
        if tree.actor[node] == LEAF:
            leaf -= 1
            value[node] = gain[leaf]
        if node > 0:
            parent = tree.parent[node]
            if started[parent] and tree.actor[parent] >= 0 and chooses[tree.actor[parent]]:
                value[parent] = max(value[parent], value[node])
            else:
                value[parent] += value[node]
            started[parent] = True
    return value[0]
