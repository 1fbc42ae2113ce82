"""Bounds on the TMECor value, which no independent members can exceed."""

import math
from contextlib import suppress

from algorithms.auto import engine
from algorithms.auto.judge import Judge
from algorithms.auto.state import Contest
from algorithms.generation.start import begin
from algorithms.model.problem import Problem
from algorithms.runtime.context import Context, Stop

_SLOWEST = 20  # times its counted work: a single search that takes this long is given up


class Coordinated:
    """Runs the TMECor solver for a share of a TME run's time, and passes on its upper bounds."""

    def __init__(self, problem: Problem, context: Context, seconds: float) -> None:
        self.lower, self.upper = -math.inf, context.upper
        self._problem, self._context = problem, context
        self._seconds, self._due = seconds, 0.0

    def advance(self, elapsed: float) -> None:
        """Make an attempt if one is due after `elapsed` seconds of the search's counted work.

        Each attempt may do four times as much as the last.
        """
        context, problem = self._context, self._problem
        if elapsed < self._due:
            return
        spare, judge = context.seconds_left / 3, _Rationed(problem.spread, self._seconds)
        inner = _Inner(context, min(_SLOWEST * self._seconds, spare), problem.rounding)
        with context.phase("pricing"), inner.clock.watching(), suppress(Stop):
            engine.run(begin(problem, inner, presolve=True), inner, judge)
        self.lower, self.upper = max(self.lower, inner.lower), min(self.upper, inner.upper)
        cut_short = judge.spent or not inner.seconds_left
        hopeful = cut_short and not inner.closed and spare > 4 * self._seconds
        self._seconds *= 4
        self._due = elapsed + self._seconds if hopeful else math.inf
        context.report(upper=self.upper, iterations=0)


class _Rationed(Judge):
    """Ends the attempt by the count of its work, so that no clock changes the search's course."""

    def __init__(self, spread: float, seconds: float) -> None:
        super().__init__(spread)
        self._ration, self.spent = seconds, False

    def rule(self, contest: Contest, rough: bool) -> None:
        super().rule(contest, rough)
        if contest.seconds > self._ration:
            self.spent = True
            raise Stop("iteration_limit")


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
