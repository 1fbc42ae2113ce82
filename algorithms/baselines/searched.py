"""The upper bound of a baseline that rests on a solver's search, which no strategy proves."""

from algorithms.model.terms import TermGame
from algorithms.numerics.lp.mip import Outcome
from algorithms.runtime.context import Context, SolverError, Stop

_SLIGHT = 0.1  # of a margin: further search cannot be seen to gain less


class SearchedBound:
    """Hands a solver's bounds to the run, and withdraws them if a strategy proves one wrong."""

    def __init__(self, game: TermGame, context: Context) -> None:
        self._game, self._context = game, context
        self._safe = context.upper
        self._margin = 0.0
        self._failure = ""

    def offer(self, outcome: Outcome) -> None:
        """Take the bound of a search for the scaled value, once its solutions are offered."""
        context, bound = self._context, self._game.value(outcome.bound)
        self._margin = outcome.margin * self._game.scale
        self._failure = self._failure or outcome.failure
        if min(context.upper, bound) < context.lower:
            self._failure = "the solver's bound is below what a strategy earns, so it is withdrawn"
            context.upper = self._safe
        elif not self._failure:
            context.offer(upper=bound)

    def reason_to_stop(self, exhausted: bool = False) -> Stop | None:
        """Why searching on cannot close the gap, if it cannot or the search is `exhausted`."""
        context, margin = self._context, self._margin
        if self._failure:
            return SolverError(self._failure)
        exhausted |= context.upper - context.lower <= (1 + _SLIGHT) * margin
        if exhausted and margin >= context.gap:
            return Stop(
                "iteration_limit",
                f"at these payoffs the solver's tolerances allow an error of {margin:.2g}, "
                "which leaves the gap open",
                reason="precision",
            )
        return None

    def report(self, iterations: int = 1, exhausted: bool = False) -> None:
        """Like `Context.report`, but the run also ends when the solver can do no more."""
        self._context.report(iterations=iterations)
        if stop := self.reason_to_stop(exhausted):
            raise stop
