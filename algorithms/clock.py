"""A stopwatch that leaves out kernel compilation."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event


class Clock(event.Listener):
    """Wall time since creation, less the pauses.

    While it is `watching`, Numba pauses it to compile a kernel or load one from disk.
    """

    def __init__(self) -> None:
        self._origin = time.perf_counter()
        self._pauses = 0
        self._paused_at = 0.0

    @property
    def seconds(self) -> float:
        return (self._paused_at if self._pauses else time.perf_counter()) - self._origin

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
        if not self._pauses:
            self._paused_at = time.perf_counter()
        self._pauses += 1

    def on_end(self, event: object) -> None:
        self._pauses -= 1
        if not self._pauses:
            self._origin += time.perf_counter() - self._paused_at
