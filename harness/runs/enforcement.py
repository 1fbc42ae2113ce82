"""Hold a process to its limits, whether or not its algorithm checks them.

A run ends at the first of three stages that works. In stage 1 the algorithm sees the limit, in
`context.report` or `context.check`. In stage 2, a moment later, a signal raises `Stop` in it, which
ends Python loops and keeps the strategies. In stage 3, later still, whatever receives its
heartbeats kills the process. Another thread salvages the strategies first, unless native code holds
the GIL: then only the bounds are kept.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NamedTuple

import psutil

from algorithms.runtime.clock import Clock
from algorithms.runtime.context import Stop
from algorithms.runtime.interruption import raise_safely, signal_main_thread

CEILING = 1.25  # times the memory limit: past this a process is killed at once
_HEARTBEAT_SECONDS = 0.1
_SIGNAL = getattr(signal, "SIGUSR2", signal.SIGABRT)  # Windows has no signal to spare


class ProcessLimits(NamedTuple):
    """The time and memory to which one process of a run is held. Either may be infinite."""

    seconds: float  # on the run's clock
    memory: float  # resident bytes, in each of the run's processes


class LimitChecker:
    """A check of whether one process is far enough past its limits for stage 2 or 3.

    Each method takes the time on the run's clock, and returns the `Stop` that is due or None.
    """

    def __init__(self, process_limits: ProcessLimits, pid: int | None = None) -> None:
        self.process_limits = process_limits
        self.process = psutil.Process(pid)
        self.peak = self.process.memory_info().rss
        self.private = 0  # resident bytes that no other process shares, when last looked at
        # A process that starts past its limit still gets its chance at stage 1.
        self._ceiling = CEILING * max(process_limits.memory, self.peak)
        self._within_at: float | None = None

    def signal_due(self, seconds: float) -> Stop | None:
        """Return a `Stop` if it is time to interrupt the algorithm with a signal."""
        return self._due(seconds, "interrupted", late=1.0, over=0.2)

    def salvage_due(self, seconds: float) -> Stop | None:
        """Return a `Stop` if the process should save its strategies before it is killed."""
        return self._due(seconds, "killed", late=2.0, over=1.0)

    def kill_due(self, seconds: float) -> Stop | None:
        """Return a `Stop` if it is time to kill the process."""
        return self._due(seconds, "killed", late=4.0, over=3.0)

    def _due(self, now: float, how: str, late: float, over: float) -> Stop | None:
        """Return a `Stop` after `late` seconds past the time limit, or `over` past memory's."""
        limit, sizes = self.process_limits, self.process.memory_info()
        memory, self.private = sizes.rss, sizes.rss - getattr(sizes, "shared", 0)
        self.peak = max(self.peak, memory)
        if memory <= limit.memory or self._within_at is None:
            self._within_at = now
        if now - self._within_at > over or memory > self._ceiling:
            return Stop("memory_limit", f"{how} past the limit of {limit.memory / 1e9:.3g} GB")
        if now > 1.01 * limit.seconds + late:
            return Stop("time_limit", f"{how} past the limit of {limit.seconds:g} s")
        return None


@contextmanager
def enforced(
    process_limits: ProcessLimits,
    clock: Clock,
    heartbeat: Callable[[], None],
    urgent_stop: Callable[[], Stop | None] = lambda: None,
) -> Iterator[None]:
    """Apply stage 2 to the code inside, and call `heartbeat` often from another thread.

    If `urgent_stop` returns a `Stop`, that is raised in the code in the same way.
    """
    over, raised = threading.Event(), threading.Event()
    due: list[Stop] = []
    can_signal = threading.current_thread() is threading.main_thread()

    def interrupt(_: int, frame: FrameType | None) -> None:
        # Off the clock, the harness is in the middle of a message or Numba of a compilation.
        if due and clock.running and not over.is_set() and not raised.is_set():
            raised.set()
            raise_safely(due[0], frame)

    def watch() -> None:
        checker = LimitChecker(process_limits)
        while not over.wait(_HEARTBEAT_SECONDS):
            heartbeat()
            stop = checker.signal_due(clock.seconds) or urgent_stop()
            if stop and can_signal and not raised.is_set():
                due[:] = [stop]
                signal_main_thread(_SIGNAL)

    heartbeat()
    earlier = signal.signal(_SIGNAL, interrupt) if can_signal else None
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        over.set()
        with clock.paused():
            watcher.join()
        if can_signal:
            signal.signal(_SIGNAL, earlier or signal.SIG_DFL)
