"""Save what a run needs to go on in another process, and restore it there."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import cloudpickle  # a user's classes must pickle too, in a process that has no Ray

from algorithms.model.solution import Step
from algorithms.model.strategy import Strategy
from algorithms.runtime.context import Checkpoint, Context, Stop

_COST = 20  # times the time to save the bounds: at least this long passes before the next time


class SavedState(NamedTuple):
    """A run's saved state, as two pickles that only its own process opens. Either may be empty."""

    state: bytes = b""  # the algorithm's last `Checkpoint`
    best: bytes = b""


class _Best(NamedTuple):
    """The best bounds of a run so far, with their strategies and the algorithm's details."""

    step: Step
    team: Strategy | None
    opponent: Strategy | None
    upper_by_search: bool
    details: dict[str, Any]


class Checkpointer:
    """The store of a run's checkpoint and best bounds, which calls `send` at each change."""

    def __init__(self, saved: SavedState, send: Callable[[SavedState], None]) -> None:
        self.saved = saved
        self._send = send
        self._bounds: tuple[float, float] | None = None  # as last saved; None if they are not kept
        self._due = 1.0

    def attach(self, context: Context, *, with_bounds: bool) -> None:
        """Have the run go on from what is saved, and save what it finds from now on.

        `with_bounds` also saves the best bounds and strategies. It must be false under constraints,
        where an algorithm may take a bound back.
        """
        state, best = (cloudpickle.loads(part) if part else None for part in self.saved)
        if with_bounds:
            if best:
                _restore(context, best)
            self._bounds = context.lower, context.upper
            context.on_check = lambda: self._keep_best_if_due(context)
        context.keep_checkpoints(self._keep_state, state)

    def keep_best(self, context: Context) -> None:
        """Save the bounds and their strategies, off the clock, if they are kept and have moved."""
        if self._bounds in (None, (context.lower, context.upper)):
            return
        began, self._bounds = time.perf_counter(), (context.lower, context.upper)
        with context.clock.paused():
            team, opponent = (s() if callable(s) else s for s in (context.team, context.opponent))
            context.team, context.opponent = team, opponent  # each is built only once
            best = _Best(context.step, team, opponent, context.upper_by_search, context.details)
            self._save(best=cloudpickle.dumps(best))
        self._due = context.clock.seconds + max(1.0, _COST * (time.perf_counter() - began))

    def _keep_best_if_due(self, context: Context) -> None:
        if context.clock.seconds >= self._due:
            self.keep_best(context)

    def _keep_state(self, checkpoint: Checkpoint) -> None:
        self._save(state=cloudpickle.dumps(checkpoint))

    def _save(self, **part: bytes) -> None:
        self.saved = self.saved._replace(**part)
        self._send(self.saved)


def _restore(context: Context, best: _Best) -> None:
    step = best.step
    context.lower = -math.inf if step.lower is None else step.lower
    context.upper = math.inf if step.upper is None else step.upper
    context.team, context.opponent = best.team, best.opponent
    context.upper_by_search = best.upper_by_search
    context.details.update(best.details)
    if context.closed:
        context.iterations = step.iteration
        context.clock.charge(step.seconds)
        raise Stop("optimal")
