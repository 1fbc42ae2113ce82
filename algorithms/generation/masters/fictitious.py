"""Fictitious team play (Farina et al. 2018), as a master that averages instead of solving an LP."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from algorithms.generation.loop import Restricted
from algorithms.generation.masters.normal_form import digest
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.runtime.context import Context


class FictitiousMaster:
    """The team plays the average of its columns, and the opponent that of their best responses."""

    def __init__(self, game: TermGame, context: Context) -> None:
        self._game = game
        (self._flow,) = game.opponent.flows
        self._plans: dict[bytes, JointPlan] = {}
        self._counts: dict[bytes, int] = {}
        self._payoff = np.zeros(self._flow.edges)  # totals over the columns
        self._responses = np.zeros(self._flow.edges)

    def add(self, columns: Sequence[JointPlan]) -> bool:
        """Count each plan in the team's average, even a repeated one. Play always continues."""
        for plan in columns:
            key = digest(*plan)
            self._plans.setdefault(key, plan)
            self._counts[key] = self._counts.get(key, 0) + 1
            self._payoff += self._game.team.reach(plan) @ self._game.payoff
        return True

    def solve(self) -> Restricted:
        """Add the opponent's best response to its average, and return both sides' averages."""
        counts = list(self._counts.values())
        loss, response = self._flow.best_response(-self._payoff / sum(counts))
        self._responses += response
        team = partial(self._game.team.strategy, counts, list(self._plans.values()))
        return Restricted(-loss, team, self._flow.realize(self._responses))
