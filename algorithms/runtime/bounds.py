"""Turn what a side's strategy is proven to earn into one of the run's bounds."""

import math
from collections.abc import Mapping

from algorithms.runtime.context import Context, Deferred

TEAM, OPPONENT = SIDES = (0, 1)


class BoundReporter:
    """Keeps each side's best strategy in the run's context, with the bound that it proves.

    Solvers work in scaled payoffs, in which each side maximises its own. The team's payoff in the
    game's units is `scale` times its scaled one, plus `shift`.
    """

    def __init__(self, context: Context, scale: float, shift: float) -> None:
        self._context, self._scale, self._shift = context, scale, shift

    def value(self, side: int, earned: float) -> float:
        """Return the team's payoff, in the game's units, when `side` has `earned` this."""
        return (earned if side == TEAM else -earned) * self._scale + self._shift

    def improves(self, side: int, earned: float) -> bool:
        """Say whether a strategy of `side` that is sure to have `earned` this betters its bound."""
        value = self.value(side, earned)
        return value > self._context.lower if side == TEAM else value < self._context.upper

    def offer(self, side: int, strategy: Deferred, earned: float, source: str = "") -> bool:
        """Offer a strategy that is sure to have `earned` this, and say whether the run kept it.

        `source` names the methods behind it, for the log.
        """
        context, value = self._context, self.value(side, earned)
        if side == TEAM:
            context.offer(lower=value, team=strategy)
        else:
            context.offer(upper=value, opponent=strategy)
        kept = strategy is (context.team if side == TEAM else context.opponent)
        if kept and source:
            name, gap = "lower" if side == TEAM else "upper", context.upper - context.lower
            context.log(f"{name} {value:.9g}, gap {gap:.1e}: {source}")
        return kept

    def withdraw(self, side: int) -> None:
        """Forget the bound of `side`, so that its next strategy is kept whatever it earns."""
        if side == TEAM:
            self._context.lower = -math.inf
        else:
            self._context.upper = math.inf

    def note_prices(self, prices: Mapping[str, float]) -> None:
        """Record the constraints' shadow prices that the bound just kept rests on."""
        self._context.details.setdefault("multipliers", {}).update(prices)
