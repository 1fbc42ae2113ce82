"""A lone player's main decisions, for a game with no tree in which to follow the play."""

import numpy as np

from algorithms.analysis.presentation.views import StrategyProfile
from games.arrays import Floats, totals

_OPENINGS, _FOLLOWING = 4, 5  # the most first decisions that are listed, and later ones for each


def main_decisions(profile: StrategyProfile) -> list[tuple[int, int, float, Floats]]:
    """Return the team's decisions through which most of its payoff comes, parents first.

    Each comes as its number of listed ancestors, its index, the expected payoff of the plays that
    pass through it, and its actions' probabilities. There are none unless the team is one player
    with a sequence form, and the game has no tree.
    """
    game, (team, opponent) = profile.game, profile.strategies
    player = game.players[team.players[0]]
    if game.has_tree or len(team.players) > 1 or not (flow := player.flow).is_tree:
        return []
    plan, owner = team.plans[0][0], flow.edge_decision
    earned = profile.problem.weights * team.reach(game) * opponent.reach(game)
    own = totals(owner[game.sequences[team.players[0]]] + 1, earned, flow.decisions + 1)[1:]
    parent, through = owner[flow.link_edge], own.copy()
    while own.any():  # each pass carries the payoffs up one level
        own = totals(parent + 1, own, flow.decisions + 1)[1:]
        through += own
    shares, listed = flow.behaviour(plan), []

    def ranked(decision: int) -> list[int]:
        children = np.flatnonzero((parent == decision) & (through != 0))
        return children[np.argsort(-np.abs(through[children]), kind="stable")].tolist()

    for opening in ranked(-1)[:_OPENINGS]:
        line = [opening]
        while len(line) <= _FOLLOWING and (following := ranked(line[-1])):
            line.append(following[0])
        listed += [
            (depth, d, float(through[d]), shares[flow.first_edge[d] : flow.first_edge[d + 1]])
            for depth, d in enumerate(line)
        ]
    return listed
