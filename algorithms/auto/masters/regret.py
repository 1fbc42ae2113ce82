"""A rough master, cheap enough to find most of the edges that an equilibrium needs."""

import math

import numpy as np

from algorithms.auto.masters.master import Master
from algorithms.auto.masters.proximal import ProximalMaster
from algorithms.auto.restricted import Restricted
from algorithms.auto.state import Contest
from algorithms.numerics.discounted_cfr import discounted_cfr

_LEAST_STEPS = 10  # in a round
_USUAL_STEPS = 60  # the most in a round, until that is a small share of all so far
_GROWTH = 0.1, 0.2  # that share's range; within it a round's steps cost as much as the rest
_POWER = 6.0  # iteration `t` has the weight `t ** _POWER` in the average
_KEPT = 1e-6  # an edge with less of the average flow, and no regret, leaves the working set
_THIN = 1e-4  # after a hundred steps, an edge with less flow is not played; later it falls
_NEARLY = 3  # within this many times the wanted gap, this master gets twice as long
# The rounds that the proximal master will take. Where graphs grow, a larger game takes more, and
# after an early handover each is dearer too, since its working sets never shrink.
_ROUNDS_IF_WHOLE = 2
_ROUNDS = 6, 24  # at least and at most; between them, as the root of the seconds so far
_SMALL_SECONDS = 0.12  # up to which it is the least


class RegretMaster:
    """Discounted CFR between the working sets, with its regrets kept as they change.

    It hands over once it has cost as much as the proximal master is expected to.
    """

    busy = 1e-3

    def __init__(self) -> None:
        self._regrets, self._totals = [np.zeros(0)] * 2, [np.zeros(0)] * 2
        self._steps = 0
        self._seconds = 0.0  # so far, with the pricing
        self._proximal = 0.0  # what a step of the next master is known to cost at least

    def step(self, contest: Contest) -> float:
        game, sides, done = Restricted(contest), contest.sides, self._steps
        least = max(_LEAST_STEPS, _GROWTH[0] * done)
        most = max(_USUAL_STEPS, _GROWTH[1] * done)
        expected = min(max(contest.round_seconds / game.rough_seconds, least), most)
        chains, each = game.chains(expected * game.rough_seconds)
        steps = int(min(max(2 * contest.round_seconds / each, least), most))
        self._regrets = [side.padded(r) for side, r in zip(sides, self._regrets, strict=True)]
        regrets = tuple(r[f.edges] for r, f in zip(self._regrets, game.folded, strict=True))
        totals = np.zeros(len(regrets[0])), np.zeros(len(regrets[1]))
        batch = math.ceil(0.02 / each)  # between checks of the run's limits
        for first in range(done, done + steps, batch):
            contest.context.check()
            count = min(batch, done + steps - first)
            discounted_cfr(game.flows, chains, regrets, totals, first, count, _POWER)  # type: ignore[arg-type]
        self._steps += steps
        for own, (side, folded) in enumerate(zip(sides, game.folded, strict=True)):
            self._regrets[own][folded.edges] = regrets[own]
            played = totals[own][0] * side.spread(folded, totals[own]).plan
            self._totals[own] = side.padded(self._totals[own]) + played
            side.play = side.realized(self._totals[own], _THIN * min(1, (100 / self._steps) ** 2))
        self._seconds += steps * each
        return steps * each

    def after(self, contest: Contest) -> Master:
        self._seconds += contest.round_seconds
        if successor := self._successor(contest):
            return successor
        for side, regret, total in zip(contest.sides, self._regrets, self._totals, strict=True):
            if side.side.members > 1:
                side.work_on((total > _KEPT * total[0]) | (regret > 0), self.busy)
        return self

    def _successor(self, contest: Contest) -> Master | None:
        rounds = min(_ROUNDS[0] * math.sqrt(max(self._seconds / _SMALL_SECONDS, 1)), _ROUNDS[1])
        if all(side.complete for side in contest.sides):
            rounds = _ROUNDS_IF_WHOLE
        rounds *= 2 if contest.gap < _NEARLY * contest.wanted else 1
        affordable = self._seconds / rounds - contest.round_seconds
        if contest.gap <= contest.wanted / 100:  # yet the run goes on
            affordable = math.inf
        elif affordable <= self._proximal:
            return None
        kept = [side.kept for side in contest.sides]
        successor = ProximalMaster(contest)
        seconds = successor.forecast(contest, 4 * affordable)
        if seconds <= affordable:
            return successor
        self._proximal = max(1.3 * affordable, 0.8 * min(seconds, 4 * affordable))
        for side, own in zip(contest.sides, kept, strict=True):
            side.kept = own
        return None
