"""Where a whole command's wall time goes."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from numba.core import event

PARTS = ("imports", "building", "compiling", "solving", "rechecking", "writing", "other")

_current: ContextVar["TimeSplit | None"] = ContextVar("time_split", default=None)


class TimeSplit(event.Listener):
    """A stopwatch that gives each moment since `began` to one of `PARTS`: the innermost under way.

    The time until it is made counts as imports. Loading a kernel counts as compiling.
    """

    def __init__(self, began: float) -> None:
        self._began, self._switched = began, time.perf_counter()
        self._seconds = dict.fromkeys(PARTS, 0.0) | {"imports": self._switched - began}
        self._under_way = ["other"]
        self._thread = threading.get_ident()

    @property
    def total(self) -> float:
        """The seconds since the beginning."""
        return time.perf_counter() - self._began

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Follow this thread's `timed` blocks and compilations inside this block."""
        token = _current.set(self)
        try:
            with event.install_listener("numba:compiler_lock", self):
                yield
        finally:
            _current.reset(token)

    def begin(self, part: str) -> None:
        """Count the time from now on as `part`."""
        self._count()
        self._under_way.append(part)

    def end(self) -> None:
        """Go back to the part that was under way before the last `begin`."""
        self._count()
        self._under_way.pop()

    def on_start(self, event: object) -> None:
        """Begin compiling. Numba calls this when it takes its compiler lock."""
        if threading.get_ident() == self._thread:
            self.begin("compiling")

    def on_end(self, event: object) -> None:
        """End compiling. Numba calls this when it releases its compiler lock."""
        if threading.get_ident() == self._thread:
            self.end()

    def __str__(self) -> str:
        self._count()
        parts = ", ".join(f"{part} {seconds:.3f}" for part, seconds in self._seconds.items())
        return f"total {sum(self._seconds.values()):.3f} s: {parts}"

    def _count(self) -> None:
        now = time.perf_counter()
        self._seconds[self._under_way[-1]] += now - self._switched
        self._switched = now


@contextmanager
def timed(part: str) -> Iterator[None]:
    """Count the time inside as `part`, if a `TimeSplit` is watching this thread."""
    if not (split := _current.get()):
        yield
        return
    split.begin(part)
    try:
        yield
    finally:
        split.end()
