"""Bounds on the TMECor value, which no independent members can exceed."""

import math
from contextlib import suppress

from algorithms.auto import engine
from algorithms.auto.judge import Judge
from algorithms.generation.start import begin
from algorithms.model.problem import Problem
from algorithms.running.context import Context, Stop


class Coordinated:
    """Runs the TMECor solver for a share of a TME run's time, and passes on its upper bounds."""

    def __init__(self, problem: Problem, context: Context, seconds: float) -> None:
        self.lower, self.upper = -math.inf, context.upper
        self._problem, self._context = problem, context
        self._seconds, self._due = seconds, 0.0

    def advance(self) -> None:
        """Make an attempt if one is due. Each has four times as long as the last."""
        context = self._context
        if context.clock.seconds < self._due:
            return
        spare = context.seconds_left / 3
        inner = _Inner(context, min(self._seconds, spare), self._problem.rounding)
        with context.phase("pricing"), inner.clock.watching(), suppress(Stop):
            engine.run(
                begin(self._problem, inner, presolve=True), inner, Judge(self._problem.spread)
            )
        self.lower, self.upper = max(self.lower, inner.lower), min(self.upper, inner.upper)
        hopeful = not (inner.closed or inner.seconds_left) and spare > 4 * self._seconds
        self._seconds *= 4
        self._due = 2 * self._seconds if hopeful else math.inf
        context.report(upper=self.upper, iterations=0)


class _Inner(Context):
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
