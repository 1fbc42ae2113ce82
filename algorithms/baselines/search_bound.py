"""Upper bounds that come from a solver's branch and bound, not from an opponent's strategy."""

from algorithms.model.terms import TermGame
from algorithms.numerics.lp.mip import Outcome
from algorithms.runtime.context import Context, SolverError, Stop

_SLIGHT = 0.1  # of the solver's error margin: a smaller gain cannot be told from error


class SearchedBound:
    """Passes a solver's bounds to the run, and withdraws them if a strategy refutes one."""

    def __init__(self, game: TermGame, context: Context) -> None:
        self._game, self._context = game, context
        self._bound_before_search = context.upper
        self._margin = 0.0
        self._failure = ""

    def offer(self, outcome: Outcome) -> None:
        """Offer a search's bound on the scaled value. Offer its solutions first."""
        context, bound = self._context, self._game.value(outcome.bound)
        self._margin = outcome.margin * self._game.scale
        self._failure = self._failure or outcome.failure
        if min(context.upper, bound) < context.lower:
            self._failure = "the solver's bound is below what a strategy earns, so it is withdrawn"
            context.upper = self._bound_before_search
        elif not self._failure:
            context.offer(upper=bound)

    def reason_to_stop(self, exhausted: bool = False) -> Stop | None:
        """Return a `Stop` if the solver failed, or if its tolerances keep the gap open."""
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
