"""The worst-case payoff of a strategy, computed from the game without any solver."""

import numpy as np

from algorithms.model.problem import Problem
from algorithms.model.strategy import Strategy
from games.arrays import Bools, Floats, totals
from games.kernel import kernel
from games.model import LEAF, Tree


def guarantee(problem: Problem, team: Strategy) -> float:
    """Return a lower bound on the payoff of `team` against any opponent, in linear time.

    Against one opponent it is exact, and on an array. Elsewhere a team of opponents is credited
    with seeing everything.
    For an upper bound from the opponents' strategy, negate this on `problem.swapped()`.
    """
    if problem.matrix:
        return float(problem.matrix.against_team(team).min())
    game = problem.game
    loss = -problem.weights * team.reach(game)
    if len(problem.opponents) == 1:
        (flow,) = problem.flows(problem.opponents)
        utility = totals(game.sequences[problem.opponents[0]], loss, flow.edges)
        return -flow.best_response(utility)[0]
    assert game.tree is not None, "only two-player games come without a tree"
    chooses = np.isin(np.arange(len(game.players)), problem.opponents)
    return -_perfect_information_value(game.tree, chooses, loss)


@kernel
def _perfect_information_value(tree: Tree, chooses: Bools, gain: Floats) -> float:
    """Return the most `gain` [leaves] that the players in `chooses` [players] get seeing all.

    This is backward induction: a node's value is the maximum of its children's where one of those
    players moves, and their sum elsewhere. Parents must precede their children.
    """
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
