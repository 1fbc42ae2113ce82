"""Convert strategies between a forgetful player's members and the one seat that users know.

A seat's plan is its members' plans end to end, as `games.members.unsplit` numbers the sequences.
"""

import numpy as np

from algorithms.model.strategy import Strategy
from games.arrays import offsets
from games.members import unsplit
from games.model import Game


def seated(game: Game, strategy: Strategy) -> tuple[Game, Strategy]:
    """Return `unsplit(game)`, and `strategy` as one for its players."""
    if not game.owners:
        return game, strategy
    plans, seats = dict(zip(strategy.players, strategy.plans, strict=True)), game.seats_of
    joined = tuple(
        np.hstack([plans[m][:, int(m >= game.seats) :] for m in game.players_of([seat])])
        for seat in seats(strategy.players)
    )
    players = tuple(seat - 1 for seat in seats(strategy.players))
    return unsplit(game), Strategy(players, strategy.probabilities, joined)


def unseated(game: Game, strategy: Strategy) -> Strategy:
    """Return a `strategy` for `unsplit(game)` as one for the players of `game`."""
    if not game.owners:
        return strategy
    plans = {}
    for player, own in zip(strategy.players, strategy.plans, strict=True):
        members = game.players_of([player + 1])
        ends = 1 + offsets([game.players[member].flow.edges - 1 for member in members])
        for member, start, stop in zip(members, ends, ends[1:], strict=False):
            plans[member] = own[:, np.r_[0, start:stop]]
    players = tuple(sorted(plans))
    return Strategy(players, strategy.probabilities, tuple(plans[player] for player in players))
