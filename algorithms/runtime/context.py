"""All that an algorithm knows of the run it is part of."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, NamedTuple

import numpy as np
import psutil

from algorithms.model.solution import Solution, Status, Step, StopReason
from algorithms.model.strategy import Strategy
from algorithms.runtime.clock import Clock
from algorithms.runtime.memory import available_memory, within_control_groups
from algorithms.runtime.pool import InlinePool, Pool
from algorithms.runtime.subproblems import SolveByName

Phase = Literal["master", "pricing", "seeding"]
Deferred = Strategy | Callable[[], Strategy]  # a callable is called at most once, off the clock

_MEMORY_POLL_SECONDS = 0.05
_USUAL_REASONS: dict[Status, StopReason] = {
    "optimal": "gap",
    "time_limit": "time",
    "memory_limit": "memory",
    "iteration_limit": "iterations",
    "error": "solver_failure",
}


class Stop(Exception):
    """The exception that ends a run. The best bounds and strategies reported so far are kept.

    Args:
        status: The solution's `status`.
        message: What the user is told of the cause.
        reason: The solution's `stop_reason`. The default is the one that `status` names, such as
            `time` for `time_limit`. It is None for `infeasible` and `unsupported`.
    """

    def __init__(self, status: Status, message: str = "", reason: StopReason | None = None) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message
        self.reason = reason or _USUAL_REASONS.get(status)

    @staticmethod
    def of(solution: Solution) -> "Stop":
        """Return a `Stop` that ends a run in the same way as `solution` ended."""
        return Stop(solution.status, solution.message, solution.stop_reason)

    @staticmethod
    def interrupted() -> "Stop":
        """Return the `Stop` for Ctrl-C."""
        return Stop("time_limit", "interrupted", "interrupted")


class Unsupported(Stop):
    """The algorithm does not apply to this game, for the reason given."""

    def __init__(self, message: str) -> None:
        super().__init__("unsupported", message)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return type(self), (self.message,)


class SolverError(Stop):
    """A solver refused a call, or failed on a program that has a solution.

    It would do so again, so the run has ended with its gap open and is not one to repeat.
    """

    def __init__(self, message: str) -> None:
        super().__init__("iteration_limit", message, "solver_failure")

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return type(self), (self.message,)


class Checkpoint(NamedTuple):
    """What a run needs to go on in another process."""

    name: str
    state: Any
    iterations: int
    seconds: float
    spent: dict[Phase, float]


def print_log_line(line: str) -> None:
    """Write one line of a verbose run's log to standard error."""
    with suppress(OSError):  # a closed pipe must not end the run
        print(line, file=sys.stderr, flush=True)


class Context:
    """An algorithm is a function `(problem, context, **options)` that reports what it finds.

    It returns nothing: the run ends when `report` finds the gap closed or a limit reached, or when
    the function returns, and the solution is made from the best that was reported.
    """

    def __init__(
        self,
        *,
        gap: float = 1e-6,
        time_limit: float | None = None,
        memory_limit: int | None = None,
        seed: int = 0,
        pool: Pool | None = None,
        on_step: Callable[[Step], None] | None = None,
        rounding: float = 0.0,
        on_log: Callable[[str], None] | None = None,
    ) -> None:
        self.gap = gap
        self.rng = np.random.default_rng(seed)
        self.pool = pool or InlinePool()
        self.lower, self.upper = -math.inf, math.inf
        self.team: Deferred | None = None
        self.opponent: Deferred | None = None
        self.upper_by_search = False  # whether `upper` came without a strategy of its own
        self.iterations = 0
        self.details: dict[str, Any] = {}
        self.trace: list[Step] = []
        self.interrupted = False
        self.verbose = on_log is not None
        self.solve_by_name: SolveByName | None = None  # for subproblems; `run` sets it
        self.on_check: Callable[[], None] | None = None  # for the host of a run
        self.time_limit = math.inf if time_limit is None else time_limit
        self._process = psutil.Process()
        # With no limit given, stop short of the memory that the machine has free.
        self.memory_limit = within_control_groups(
            memory_limit or self._memory_used() + int(0.8 * available_memory())
        )
        self._memory_polled = -math.inf
        self._halted: Stop | None = None
        self._on_step = on_step
        self._on_log = on_log or print_log_line
        self._rounding = rounding
        self._spent: dict[Phase, float] = {"master": 0.0, "pricing": 0.0, "seeding": 0.0}
        self._phase: Phase | None = None
        self._phase_began = 0.0
        self._on_checkpoint: Callable[[Checkpoint], None] | None = None
        self._checkpoint_due = math.inf
        self._restored: dict[str, Any] = {}
        self.clock = Clock()  # last, since looking up the memory is not the algorithm's time

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.time_limit - self.clock.seconds)

    @property
    def bytes_left(self) -> int:
        return self.memory_limit - self._memory_used()

    @property
    def closed(self) -> bool:
        """Whether no gap is left to work on. If the bounds cross, the recheck finds out why."""
        return self.upper - self.lower <= self.gap

    @property
    def step(self) -> Step:
        """Where the run stands. Another thread may read it."""
        now, spent = self.clock.seconds, dict(self._spent)
        if phase := self._phase:
            spent[phase] += now - self._phase_began
        lower, upper = (b if math.isfinite(b) else None for b in (self.lower, self.upper))
        return Step(self.iterations, now, lower, upper, *spent.values())

    def offer(
        self,
        *,
        lower: float | None = None,
        team: Deferred | None = None,
        upper: float | None = None,
        opponent: Deferred | None = None,
    ) -> None:
        """Keep each bound, with the strategy that proves it, if it is the best so far.

        `lower` is what `team` guarantees. `upper` is a proven bound on the team's value; give the
        `opponent` strategy that holds the team to it, unless the proof is a search.
        """
        if lower is not None and lower - self._rounding > self.lower:
            self.lower, self.team = float(lower) - self._rounding, team
        if upper is not None and upper + self._rounding < self.upper:
            self.upper, self.opponent = float(upper) + self._rounding, opponent or self.opponent
            self.upper_by_search = opponent is None

    def report(
        self,
        *,
        lower: float | None = None,
        team: Deferred | None = None,
        upper: float | None = None,
        opponent: Deferred | None = None,
        iterations: int = 1,
    ) -> None:
        """`offer`, count the iterations since the last report, and end the run if it is time."""
        self.offer(lower=lower, team=team, upper=upper, opponent=opponent)
        self.iterations += iterations
        self.record_step()
        if self.closed:
            raise Stop("optimal")
        self.check()

    def log(self, message: str) -> None:
        """Show the user one line, after the run's seconds, if the run is `verbose`.

        The time that this takes is not counted in the run's.
        """
        if self.verbose:
            line = f"{self.clock.seconds:9.3f} s  {message}"
            with self.clock.paused():
                self._on_log(line)

    def check(self) -> None:
        """End the run if a limit is reached. Call this often in anything long."""
        if self.on_check:
            self.on_check()
        if stop := self.reason_to_stop():
            raise stop

    def reason_to_stop(self) -> Stop | None:
        """What `check` would raise, for callbacks that must not raise."""
        now = self.clock.seconds
        if self._halted:
            return self._halted
        if self.interrupted:
            return Stop.interrupted()
        if now >= self.time_limit:
            return Stop("time_limit", f"reached the time limit of {self.time_limit:g} s")
        if now - self._memory_polled >= _MEMORY_POLL_SECONDS:
            if self.bytes_left < 0:
                return self._out_of_memory()
            self._memory_polled = now
        return None

    def halt(self, stop: Stop) -> None:
        """Make `stop` the answer to every later check, even once a solver has freed its memory."""
        self._halted = self._halted or stop

    def reserve(self, size: float) -> None:
        """End the run now if allocating `size` more bytes would pass the memory limit."""
        if size > self.bytes_left:
            raise self._out_of_memory()

    @contextmanager
    def phase(self, name: Phase) -> Iterator[None]:
        """Charge the time inside to `name`. An inner phase takes over from an outer one."""
        outer = self._enter(name)
        try:
            yield
        finally:
            self._enter(outer)

    @property
    def checkpointing(self) -> bool:
        """Whether checkpoints are kept, for an algorithm that must hold extra state to make one."""
        return self._on_checkpoint is not None

    def checkpoint(self, name: str, state: Callable[[], Any]) -> None:
        """Offer the state from which the loop called `name` could go on. Call it every iteration.

        `state` is called now and then, off the clock, and its result is pickled at once.
        """
        if not self._on_checkpoint or (now := self.clock.seconds) < self._checkpoint_due:
            return
        began = time.perf_counter()
        with self.clock.paused():
            self._on_checkpoint(Checkpoint(name, state(), self.iterations, now, dict(self._spent)))
        cost = time.perf_counter() - began
        self._checkpoint_due = now + max(1.0, min(now / 4, 60.0), 20 * cost)

    def restore(self, name: str) -> Any:
        """In a restarted run, the last state that `name` offered; otherwise, or again, None.

        Iterations and time go on from that checkpoint. Bounds may not: report them anew.
        """
        return self._restored.pop(name, None)

    def keep_checkpoints(
        self, on_checkpoint: Callable[[Checkpoint], None], last: Checkpoint | None = None
    ) -> None:
        """For the host of a run: receive its checkpoints, and have it go on from the `last`."""
        if last:
            self._restored = {last.name: last.state}
            self.iterations, self._spent = last.iterations, dict(last.spent)
            self.clock.charge(last.seconds)
        self._on_checkpoint, self._checkpoint_due = on_checkpoint, self.clock.seconds + 1.0

    def record_step(self) -> None:
        self.trace.append(step := self.step)
        if self._on_step:
            with self.clock.paused():
                self._on_step(step)

    def _enter(self, phase: Phase | None) -> Phase | None:
        now, outer = self.clock.seconds, self._phase
        if outer:
            self._spent[outer] += now - self._phase_began
        self._phase, self._phase_began = phase, now
        return outer

    def _memory_used(self) -> int:
        return self._process.memory_info().rss

    def _out_of_memory(self) -> Stop:
        return Stop("memory_limit", f"needs more than {self.memory_limit / 1e9:.3g} GB of memory")
