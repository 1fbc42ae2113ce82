"""Bounds on the TMECor value, which no independent members can exceed."""

import math
from contextlib import suppress

from algorithms.auto import engine
from algorithms.auto.settings import Settings
from algorithms.auto.state import EngineState
from algorithms.auto.strategies import StrategyExtractor
from algorithms.generation.start import begin
from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.runtime.context import Context, Stop
from algorithms.runtime.methods import record, win

_GROWTH = 4  # each attempt may do this many times the work of the last


class TmecorBound:
    """Runs the TMECor engine for a share of a TME run's work, and passes on its upper bounds.

    `work` is the first attempt's. An attempt is given up if a single search makes it take as long
    as the one after next may, or a share of the time that is left.
    """

    def __init__(self, problem: Problem, context: Context, settings: Settings, work: float) -> None:
        self.lower, self.upper = -math.inf, context.upper
        self._problem, self._context, self._settings = problem, context, settings
        self._work, self._due = work, 0.0

    def advance(self, elapsed: float) -> None:
        """Make an attempt if one is due after `elapsed` of the search's work."""
        context, problem = self._context, self._problem
        if elapsed < self._due:
            return
        spare, before = context.seconds_left / _GROWTH, context.upper
        inner = _InnerContext(context, min(_GROWTH**2 * self._work, spare), problem.rounding)
        with record(context, "tmecor") as call, context.phase("pricing"), inner.clock.watching():
            call.work = self._attempt(inner)
        self.lower, self.upper = max(self.lower, inner.lower), min(self.upper, inner.upper)
        if self.upper < before:
            win(context, "tmecor")
            context.log(f"upper {self.upper:.9g}: the bound on the TMECor")
        cut_short = call.work > self._work or not inner.seconds_left
        self._work *= _GROWTH
        hopeful = cut_short and not inner.closed and spare > self._work
        self._due = elapsed + self._work if hopeful else math.inf
        context.report(upper=self.upper, iterations=0)

    def _attempt(self, inner: Context) -> float:
        """Run the engine in the `inner` context until it stops, and return its work."""
        extractor = None
        with suppress(Stop):
            game = begin(self._problem, inner, presolve=self._settings.presolve)
            extractor = _LimitedExtractor(game, inner, self._problem.spread, self._work)
            engine.run(game, inner, self._settings, extractor)
        return extractor.work if extractor else 0.0


class _LimitedExtractor(StrategyExtractor):
    """Ends the attempt after `limit` of work, so that no clock changes the search's course."""

    def __init__(self, game: TermGame, context: Context, spread: float, limit: float) -> None:
        super().__init__(game, context, spread)
        self._limit, self.work = limit, 0.0

    def offer_proven(self, state: EngineState, master: str) -> None:
        super().offer_proven(state, master)
        self.work = state.work
        if state.work > self._limit:
            raise Stop("iteration_limit")


class _InnerContext(Context):
    """A run inside another. It ends with the outer one, and when it closes the outer one's gap."""

    def __init__(self, outer: Context, seconds: float, rounding: float) -> None:
        super().__init__(
            gap=outer.gap,
            time_limit=seconds,
            memory_limit=outer.memory_limit,
            seed=int(outer.rng.integers(2**63)),
            pool=outer.pool,
            rounding=rounding,
        )
        self._outer = outer

    def reason_to_stop(self) -> Stop | None:
        self._outer.offer(upper=self.upper)
        if self._outer.closed:
            return Stop("optimal")
        return self._outer.reason_to_stop() or super().reason_to_stop()
