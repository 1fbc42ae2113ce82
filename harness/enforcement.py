"""Hold a process to its limits, whether or not its algorithm checks them.

A run ends at the first of three stages that works:

1. the algorithm sees the limit, in `context.report` or `context.check`;
2. a moment later, a signal raises `Stop` in it, which ends Python loops and keeps the strategies;
3. later still, whoever receives its pulses ends the process, and only the bounds are kept.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import psutil

from algorithms.clock import Clock
from algorithms.context import Stop

_PULSE_SECONDS = 0.1
_SIGNAL = signal.SIGUSR2


class Allowance(NamedTuple):
    seconds: float  # on the run's clock
    memory: float  # resident bytes, in each of the run's processes

    def signal_for(self, seconds: float, memory_over_for: float) -> Stop | None:
        """Why stage 2 is due, if it is."""
        return self._stop(seconds > self._grace, memory_over_for > 0.2, "interrupted")

    def kill_for(self, seconds: float, memory_over_for: float, memory: int) -> Stop | None:
        """Why stage 3 is due, if it is."""
        hungry = memory_over_for > 3 or memory > 1.25 * self.memory
        return self._stop(seconds > self._grace + 3, hungry, "killed")

    @property
    def _grace(self) -> float:
        return 1.01 * self.seconds + 1

    def _stop(self, late: bool, hungry: bool, how: str) -> Stop | None:
        if hungry:
            return Stop("memory_limit", f"{how} past the limit of {self.memory / 1e9:.3g} GB")
        return Stop("time_limit", f"{how} past the limit of {self.seconds:g} s") if late else None


class Gauge:
    """A process's resident memory, and how long that has been over a limit."""

    def __init__(self, pid: int | None = None) -> None:
        self.process = psutil.Process(pid)
        self.peak = 0
        self._within_at: float | None = None

    def read(self, limit: float, now: float) -> tuple[float, int]:
        memory = self.process.memory_info().rss
        self.peak = max(self.peak, memory)
        if memory <= limit or self._within_at is None:
            self._within_at = now
        return now - self._within_at, memory


@contextmanager
def enforced(allowance: Allowance, clock: Clock, pulse: Callable[[], None]) -> Iterator[None]:
    """Apply stage 2 to the code inside, and call `pulse` often, from another thread."""
    over, raised = threading.Event(), threading.Event()
    due: list[Stop] = []
    main = threading.main_thread()
    can_signal = threading.current_thread() is main

    def interrupt(*_: object) -> None:
        # Off the clock, the harness is in the middle of a message or Numba of a compilation.
        if due and clock.running and not over.is_set() and not raised.is_set():
            raised.set()
            raise due[0]

    def watch() -> None:
        gauge = Gauge()
        while not over.wait(_PULSE_SECONDS):
            pulse()
            now = clock.seconds
            stop = allowance.signal_for(now, gauge.read(allowance.memory, now)[0])
            if stop and can_signal and main.ident and not raised.is_set():
                due[:] = [stop]
                signal.pthread_kill(main.ident, _SIGNAL)

    pulse()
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
