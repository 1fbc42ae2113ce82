"""The first master: cheap and inexact, it finds most of the edges that an equilibrium needs."""

import math

import numpy as np

from algorithms.auto.masters.master import MAIN_FLOW, TRACE_FLOW
from algorithms.auto.restricted import RestrictedGame
from algorithms.auto.state import EngineState
from algorithms.numerics import costs
from algorithms.numerics.discounted_cfr import iteration_for

_STEPS = 10, 60  # iterations in a round: at least, and at most until that is few of all so far
_GROWTH = 0.1  # of the iterations so far, at least, in each round; and at most twice that
_POWER = 6.0  # iteration `t` has the weight `t ** _POWER` in the average
_THIN = 1e-4  # an edge with less of the average flow is not played, in the first rounds
_CONVERGED = 0.01  # of the wanted gap


class RegretMaster:
    """Discounted CFR (Brown and Sandholm 2019), with its regrets kept as the working sets change.

    Within the limits above, a round's iterations cost twice as much as the rest of the round.
    """

    name = "regret"
    busy = MAIN_FLOW

    def __init__(self, state: EngineState) -> None:
        self._regrets, self._totals = [np.zeros(0)] * 2, [np.zeros(0)] * 2
        self._steps = 0
        self.work = 0.0  # so far, with the pricing
        self.successor_work = 0.0  # what a step of the next master is known to cost at least

    def forecast(self, state: EngineState, most: float) -> float:
        """Return the work of a usual step."""
        return 2 * state.round_work

    def step(self, state: EngineState) -> float:
        """Iterate, and make each side's plan its average over all rounds."""
        game, sides, done = RestrictedGame(state), state.sides, self._steps
        limits = max(_STEPS[0], _GROWTH * done), max(_STEPS[1], 2 * _GROWTH * done)
        expected = np.clip(state.round_work / game.product_work, *limits)
        chains, each = game.chains(expected * game.product_work)
        steps = int(np.clip(self.forecast(state, math.inf) / each, *limits))
        self._regrets = [side.padded(r) for side, r in zip(sides, self._regrets, strict=True)]
        regrets = tuple(r[f.edges] for r, f in zip(self._regrets, game.folded, strict=True))
        totals = np.zeros(len(regrets[0])), np.zeros(len(regrets[1]))
        iterate = iteration_for(chains, steps)
        batch = math.ceil(costs.SLICE / each)
        for first in range(done, done + steps, batch):
            state.context.check()
            count = min(batch, done + steps - first)
            iterate(game.flows, regrets, totals, first, count, _POWER)
        self._steps += steps
        # The average's error falls about as the square of the iterations, and so does this.
        least = min(_THIN, self._steps**-2.0)

        def average(own: int) -> None:
            side, folded = sides[own], game.folded[own]
            self._regrets[own][folded.edges] = regrets[own]
            played = totals[own][0] * side.unfolded(folded, totals[own]).flow
            self._totals[own] = side.padded(self._totals[own]) + played
            side.plan = side.realized(self._totals[own], least)

        state.on_both_sides(average)
        self.work += steps * each
        return steps * each

    def renew(self, state: EngineState) -> bool:
        """Keep a team's edges that have flow or regret. It stops once far inside the wanted gap."""
        self.work += state.round_work
        if state.gap <= _CONVERGED * state.wanted:  # so something else keeps the run open
            return False
        for side, regret, total in zip(state.sides, self._regrets, self._totals, strict=True):
            if side.side.members > 1:
                side.set_working_set((total > TRACE_FLOW * total[0]) | (regret > 0), self.busy)
        return True
