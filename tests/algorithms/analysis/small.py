"""Small games that are written out here, and solutions that several tests share."""

from functools import cache

import numpy as np

from algorithms import Strategy, solve
from games import from_states, load
from games.model import CHANCE, LEAF


@cache
def solved(name, opponent=None):
    game = load(name)
    return game, solve(game, opponent=opponent)


def random_lottery(game, players, rng, entries=3):
    """With about a fifth of the actions never played."""
    flows = [game.players[player].flow for player in players]
    plans = [
        tuple(flow.realize(rng.random(flow.edges) - 0.2) for flow in flows) for _ in range(entries)
    ]
    return Strategy.lottery(players, np.sort(rng.random(entries))[::-1], plans)


def walk(game, plans):
    """Each leaf's number, probability and moves (player, sequence), under a plan for every seat."""
    tree, paths, leaf = game.tree, {0: (1.0, ())}, 0
    for node in range(len(tree.parent)):
        if (parent := tree.parent[node]) >= 0:
            odds, moves = paths[parent]
            if (actor := tree.actor[parent]) == CHANCE:
                paths[node] = odds * tree.probability[node], moves
            else:
                flow = game.players[actor].flow
                edge = flow.first_edge[tree.infoset[parent]] + tree.action[node]
                paths[node] = odds * flow.behaviour(plans[actor])[edge], (*moves, (actor, edge))
        if tree.actor[node] == LEAF:
            yield leaf, *paths[node]
            leaf += 1


class _Guess:
    """Seat 1 may stop, or dare all the others to guess whether the top card is the ace.

    They win 1000 if they are all right. Seat 1 never dares, so any guess is an equilibrium.
    """

    def __init__(self, guessers, labels, history=()):
        self.guessers, self.labels, self.history = guessers, labels, history

    def seat(self):
        if not self.history:
            return "chance"
        over = "stop" in self.history or len(self.history) == 2 + self.guessers
        return None if over else len(self.history)

    def actions(self):
        if not self.history:
            return dict(zip(self.labels, (1 / 52, 51 / 52), strict=True))
        return ["stop", "dare"] if len(self.history) == 1 else self.labels

    def after(self, action):
        return _Guess(self.guessers, self.labels, (*self.history, action))

    def infoset(self):
        return self.history[0] if len(self.history) == 1 else "dared"

    def payoffs(self):
        prize = 1000 * (set(self.history[2:]) == {self.history[0]})
        return [-prize] + [prize / self.guessers] * self.guessers


def guess_the_ace(guessers=1, labels=("ace", "other"), name="guess"):
    """After Miltersen and Sørensen 2006."""
    return from_states(_Guess(guessers, labels), name)
