"""Play without a team: CFR+ self-play, which need not converge with more than two players."""

from typing import NamedTuple

import numpy as np

from algorithms.numerics.regret import RegretMinimizer
from algorithms.runtime.context import Context
from games.arrays import Floats, totals
from games.model import Game

_MOST_ITERATIONS = 20_000
_ROUND = 100  # iterations between looks at the NashConv


class Selfish(NamedTuple):
    """The outcome of self-play in which every seat maximises its own payoff."""

    value: float  # the team's total
    nash_conv: float  # what the seats would gain, in all, by each deviating alone
    iterations: int


def selfish_play(game: Game, team: tuple[int, ...], context: Context) -> Selfish:
    """Run CFR+ for every seat, and return the average profile with the least NashConv."""
    players = [RegretMinimizer(player.flow) for player in game.players]
    weights, sequences = game.payoffs * game.chance, game.sequences.astype(np.intp)

    def utility(seat: int, plans: list[Floats]) -> Floats:
        gain = weights[seat].copy()
        for other, plan in enumerate(plans):
            if other != seat:
                gain *= plan[sequences[other]]
        return totals(sequences[seat], gain, len(plans[seat]))

    def assessed() -> Selfish:
        plans = [player.average() for player in players]
        utilities = [utility(seat, plans) for seat in range(len(plans))]
        earned = [float(own @ plan) for own, plan in zip(utilities, plans, strict=True)]
        best = sum(p.flow.best_response(own)[0] for p, own in zip(players, utilities, strict=True))
        gains = max(best - sum(earned), 0.0)
        return Selfish(sum(earned[member] for member in team), gains, players[0].steps)

    found = assessed()
    for iteration in range(1, _MOST_ITERATIONS + 1):
        for seat, player in enumerate(players):
            player.observe(utility(seat, [other.plan for other in players]))
        if (stop := context.reason_to_stop()) or iteration % _ROUND == 0:
            found = min(found, assessed(), key=lambda own: own.nash_conv)
            if stop or found.nash_conv <= context.gap:
                break
    return found
