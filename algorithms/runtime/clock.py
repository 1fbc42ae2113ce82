"""A stopwatch that leaves out kernel compilation, and a plain deadline."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class Clock(event.Listener):
    """Wall time since creation, less the pauses.

    While it is `watching`, Numba pauses it to compile a kernel or load one from disk.
    """

    def __init__(self) -> None:
        self._origin = time.perf_counter()
        self.pauses = 0  # so far
        self._depth = 0
        self._paused_at = 0.0
        self._cpu_origin = time.process_time()
        self._cpu_paused_at = 0.0

    @property
    def running(self) -> bool:
        return not self._depth

    @property
    def seconds(self) -> float:
        # Other threads read this. The origin comes last, so a race can only make it read low.
        return (self._paused_at if self._depth else time.perf_counter()) - self._origin

    @property
    def cpu_seconds(self) -> float:
        return (self._cpu_paused_at if self._depth else time.process_time()) - self._cpu_origin

    def charge(self, seconds: float, cpu_seconds: float = 0.0) -> None:
        """Add time that was spent in another process."""
        self._origin -= seconds
        self._cpu_origin -= cpu_seconds

    @contextmanager
    def watching(self) -> Iterator[None]:
        with event.install_listener("numba:compiler_lock", self):
            yield

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.on_start(None)
        try:
            yield
        finally:
            self.on_end(None)

    def on_start(self, event: object) -> None:
        if not self._depth:
            self._paused_at, self._cpu_paused_at = time.perf_counter(), time.process_time()
            self.pauses += 1
        self._depth += 1

    def on_end(self, event: object) -> None:
        if self._depth == 1:
            self._origin += time.perf_counter() - self._paused_at
            self._cpu_origin += time.process_time() - self._cpu_paused_at
        self._depth -= 1


def deadline(seconds: float) -> Callable[[], None]:
    """A check for a task, which raises `TimeoutError` once `seconds` have passed."""
    end = time.monotonic() + seconds

    def check() -> None:
        if time.monotonic() > end:
            raise TimeoutError

    return check
