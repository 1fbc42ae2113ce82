"""The run context, through which an algorithm sees its limits and reports its bounds."""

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
from algorithms.runtime.parallel import abandoned, in_item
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
    """The exception by which an algorithm says that it does not apply to this game.

    Args:
        message: Why it does not apply. The user is shown this.
    """

    def __init__(self, message: str) -> None:
        super().__init__("unsupported", message)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return type(self), (self.message,)


class SolverError(Stop):
    """An LP or MIP solver refused a call, or failed on a program that has a solution.

    It would fail again, so the run ends with `iteration_limit` and not with `error`, which a sweep
    would repeat. The stop reason is `solver_failure`.
    """

    def __init__(self, message: str) -> None:
        super().__init__("iteration_limit", message, "solver_failure")

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return type(self), (self.message,)


class Checkpoint(NamedTuple):
    """The state of an algorithm's loop, from which its run can go on in another process."""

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
    """An algorithm's view of its run: the limits, the workers, and the best bounds so far.

    An algorithm is a function `(problem, context, **options)` that reports what it finds and
    returns nothing. The run ends when `report` finds the gap closed or a limit reached, or when the
    function returns. The solution is made from the best that was reported.

    Args:
        gap: The run stops when `upper - lower` is at most this.
        time_limit: The seconds that the run may take, or None for no limit.
        memory_limit: The resident bytes that the process may hold. The default is what it holds
            now, plus 80% of the free memory.
        seed: The seed of `rng`.
        pool: Where independent pieces of work run. The default is the calling process.
        on_step: A function that is called, off the clock, with each recorded step.
        rounding: The allowance for floating-point error by which each bound is widened.
        on_log: A function that is called with each line of the log. It makes the run verbose.

    Attributes:
        lower: The best lower bound so far, or minus infinity.
        upper: The best upper bound so far, or infinity.
        rng: The NumPy generator from which the algorithm should draw all its random choices.
        details: The algorithm's own figures, which are stored with the solution.
        verbose: Whether `log` shows its lines to the user.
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
        """The seconds until the time limit, or infinity if there is none."""
        return max(0.0, self.time_limit - self.clock.seconds)

    @property
    def bytes_left(self) -> int:
        """The bytes that the process may still allocate. It is negative past the limit."""
        return self.memory_limit - self._memory_used()

    @property
    def closed(self) -> bool:
        """Whether the gap has been reached. Crossed bounds count; the recheck finds their cause."""
        return self.upper - self.lower <= self.gap

    @property
    def step(self) -> Step:
        """The current iteration, bounds and times. Another thread may read this."""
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

        A strategy that is costly to build may be given as a function with no arguments. That is
        called at most once, off the clock.

        Args:
            lower: What `team` guarantees against an exact best response.
            team: The team's strategy.
            upper: A proven upper bound on the team's value.
            opponent: The strategy that holds the team to `upper`. Leave it out if the proof is a
                search.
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
        """Offer bounds, record a step, and end the run if the gap is closed or a limit is met.

        Args:
            lower: What `team` guarantees against an exact best response.
            team: The team's strategy, or a function that builds it.
            upper: A proven upper bound on the team's value.
            opponent: The strategy that holds the team to `upper`, or a function that builds it.
                Leave it out if the proof is a search.
            iterations: The number of iterations since the last report.

        Raises:
            Stop: If the run is over. The algorithm should let it pass.
        """
        self.offer(lower=lower, team=team, upper=upper, opponent=opponent)
        self.iterations += iterations
        self.record_step()
        if self.closed:
            raise Stop("optimal")
        self.check()

    def log(self, message: str) -> None:
        """Show the user one line, prefixed with the run's seconds, if the run is `verbose`.

        The time that this takes is not counted in the run's.

        Args:
            message: The text of the line.
        """
        if self.verbose:
            line = f"{self.clock.seconds:9.3f} s  {message}"
            with self.clock.paused():
                self._on_log(line)

    def check(self) -> None:
        """End the run if a limit is reached. Call this often in anything long."""
        if self.on_check and not in_item():  # the host hears from one thread only
            self.on_check()
        if stop := self.reason_to_stop():
            raise stop

    def reason_to_stop(self) -> Stop | None:
        """Return what `check` would raise, or None, for callbacks that must not raise."""
        now = self.clock.seconds
        if self._halted:
            return self._halted
        if self.interrupted or abandoned():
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
        """Count the time inside this block as spent on `master`, `pricing` or `seeding`.

        While an inner phase lasts, its time is not also counted for the outer one. Work that is
        divided among threads stays in the phase in which it began.
        """
        if in_item():
            yield
            return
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
        """Offer the state from which a loop could go on. Call this in every iteration.

        Args:
            name: The loop's name, by which `restore` finds the state.
            state: A function that returns the state. It is called only when a checkpoint is due,
                off the clock, and its result is pickled at once.
        """
        if not self._on_checkpoint or (now := self.clock.seconds) < self._checkpoint_due:
            return
        began = time.perf_counter()
        with self.clock.paused():
            self._on_checkpoint(Checkpoint(name, state(), self.iterations, now, dict(self._spent)))
        cost = time.perf_counter() - began
        self._checkpoint_due = now + max(1.0, min(now / 4, 60.0), 20 * cost)

    def restore(self, name: str) -> Any:
        """Return the last checkpointed state of the loop `name`, if this run is a restart.

        It returns None in a fresh run, and on a second call. Iterations and time go on from the
        checkpoint, but the bounds may not have been kept, so report them again.
        """
        return self._restored.pop(name, None)

    def keep_checkpoints(
        self, on_checkpoint: Callable[[Checkpoint], None], last: Checkpoint | None = None
    ) -> None:
        """Pass the run's checkpoints to `on_checkpoint`, and resume from `last` if it is given.

        The process that hosts the run calls this; an algorithm does not.
        """
        if last:
            self._restored = {last.name: last.state}
            self.iterations, self._spent = last.iterations, dict(last.spent)
            self.clock.charge(last.seconds)
        self._on_checkpoint, self._checkpoint_due = on_checkpoint, self.clock.seconds + 1.0

    def record_step(self) -> None:
        """Append the current bounds and times to the trace, and pass them to `on_step`."""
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
