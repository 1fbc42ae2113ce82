"""A rough master that is cheap enough to find most of the DAG that an equilibrium needs."""

from collections.abc import Sequence

import numpy as np

from algorithms.auto.restricted import Column, RestrictedDag
from algorithms.generation.loop import Restricted
from algorithms.numerics.regret import RegretMinimizer
from algorithms.running.context import Context

_STEPS = 50  # of regret minimisation between two pricings
_LEAST_STEPS = 300
_MEMORY = 0.5  # how much of the average play outlasts a round
_BUSY = 1e-3  # beliefs with more flow than this are priced
_SETTLED = 0.015  # this master is done once a round grows the DAG by less than this share
_LOTTERY = 100  # an average plays nearly every edge, and is rounded to this many joint plans


class RegretMaster:
    """Predictive CFR+ between the growing DAG and the opponent, with regrets kept as it grows."""

    def __init__(self, restricted: RestrictedDag, context: Context) -> None:
        self._restricted = restricted
        self._context = context
        self._opponent = RegretMinimizer(restricted.opponent, "pcfr-plus")
        self._team = [np.zeros(0)] * 3  # regret, behaviour and total play, for each DAG edge

    def add(self, columns: Sequence[Column]) -> bool:
        before = self._restricted.dag.edges.size
        self._restricted.add(columns, _BUSY)
        growing = self._restricted.dag.edges.size > (1 + _SETTLED) * before
        return growing or self._opponent.steps < _LEAST_STEPS

    def solve(self) -> Restricted:
        restricted, opponent = self._restricted, self._opponent
        game = restricted.contracted()
        team = RegretMinimizer(game.flow, "pcfr-plus")
        state = [restricted.padded(array) for array in self._team]
        regret, behaviour, total = (np.concatenate(([0.0], array[game.edges])) for array in state)
        team.regret, team.behaviour = regret, game.flow.behaviour(behaviour)
        team.total, team.steps = _MEMORY * total, opponent.steps
        opponent.total *= _MEMORY
        loss = -game.payoff.T
        for _ in range(_STEPS):
            self._context.check()
            team.observe(game.payoff @ opponent.plan)
            opponent.observe(loss @ team.plan)
        for array, latest in zip(state, (team.regret, team.behaviour, team.total), strict=True):
            array[game.edges] = latest[1:]
        self._team = state

        restricted.centre = opponent.average()
        plan = team.average()
        restricted.remember(game.view, game.spread @ plan)
        return restricted.outcome(game, plan, restricted.centre, _LOTTERY)
