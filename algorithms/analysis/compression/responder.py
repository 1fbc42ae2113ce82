"""Repeated best responses of the opponents, which guide the search for a short lottery."""

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.oracles.portfolio.oracle import ExactOracle
from algorithms.runtime.context import Context
from games.arrays import Floats


class BestResponder:
    """The opponents' best-response oracle, which remembers its last response."""

    def __init__(self, game: TermGame) -> None:
        # Ctrl-C does not reach this context, so that the work in hand can still be rated.
        self._side, self._context = game.opponent, Context()
        self._payoff, self._loss = game.payoff, game.swapped().payoff
        self._oracle = ExactOracle(self._side, self._context) if self._side.members > 1 else None
        self._last: JointPlan = tuple(
            flow.best_response(np.zeros(flow.edges))[1] for flow in self._side.flows
        )

    def reply(self, reach: Floats) -> tuple[float, Floats]:
        """Return the team's worst case at `reach` [terms], and its gradient [terms] there.

        The value is that of the reply found. It guides the search, and is not reported as a bound.
        """
        gain, side = self._loss @ reach, self._side
        if self._oracle is None:
            self._last = (side.flows[0].best_response(gain)[1],)
        else:
            found = self._oracle.price(gain, gain @ side.reach(self._last)).columns
            self._context.check()
            self._last = max([self._last, *found], key=lambda plan: gain @ side.reach(plan))
        played = side.reach(self._last)
        return -float(gain @ played), self._payoff @ played
