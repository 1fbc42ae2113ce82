"""A stopwatch that leaves out kernel compilation, and a plain deadline."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class Clock(event.Listener):
    """A stopwatch that measures the wall time and CPU time since it was made, less its pauses.

    While it is `watching`, Numba pauses it to compile a kernel or load one from disk.
    """

    def __init__(self) -> None:
        self._origin = time.perf_counter()
        self.pauses = 0  # so far
        self._depth = 0
        self._pausing = threading.RLock()  # any of the run's threads may compile a kernel
        self._paused_at = 0.0
        self._cpu_origin = time.process_time()
        self._cpu_paused_at = 0.0

    @property
    def running(self) -> bool:
        """Whether the clock is counting now, that is, not paused."""
        return not self._depth

    @property
    def seconds(self) -> float:
        """The wall time that has been counted so far."""
        # Other threads read this. The origin comes last, so a race can only make it read low.
        return (self._paused_at if self._depth else time.perf_counter()) - self._origin

    @property
    def cpu_seconds(self) -> float:
        """The CPU time that has been counted so far, over all threads of the process."""
        return (self._cpu_paused_at if self._depth else time.process_time()) - self._cpu_origin

    def charge(self, seconds: float, cpu_seconds: float = 0.0) -> None:
        """Add time that was spent in another process."""
        self._origin -= seconds
        self._cpu_origin -= cpu_seconds

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Pause the clock whenever Numba compiles or loads a kernel inside this block."""
        with event.install_listener("numba:compiler_lock", self):
            yield

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave the time inside this block uncounted. Pauses may nest."""
        self.on_start(None)
        try:
            yield
        finally:
            self.on_end(None)

    def on_start(self, event: object) -> None:
        """Begin a pause. Numba calls this when it takes its compiler lock."""
        with self._pausing:
            if not self._depth:
                self._paused_at, self._cpu_paused_at = time.perf_counter(), time.process_time()
                self.pauses += 1
            self._depth += 1

    def on_end(self, event: object) -> None:
        """End a pause. Numba calls this when it releases its compiler lock."""
        with self._pausing:
            if self._depth == 1:
                self._origin += time.perf_counter() - self._paused_at
                self._cpu_origin += time.process_time() - self._cpu_paused_at
            self._depth = max(self._depth - 1, 0)  # it may have begun to watch during a compilation


def deadline(seconds: float) -> Callable[[], None]:
    """Return a function that raises `TimeoutError` if it is called after `seconds` have passed."""
    end = time.monotonic() + seconds

    def check() -> None:
        if time.monotonic() > end:
            raise TimeoutError

    return check
