"""The time and memory that a check may take. Running out leaves a bound not checked."""

import copy
import math
import time
from collections.abc import Callable

import psutil

STEPS_PER_SECOND = 1e9  # of a search, about; a step reads or adds one entry of a table
_USUAL_SECONDS = 300  # a search that is estimated to take longer starts only under a time limit
_POLL_SECONDS = 0.05


class Unfinished(Exception):
    """A bound cannot be checked here. The message says why."""


class Budget:
    """A deadline, a limit on the process's resident bytes, and a function that shows progress."""

    def __init__(
        self,
        seconds: float | None = None,
        memory: int | None = None,
        show: Callable[[str], None] = lambda status: None,
    ) -> None:
        self.task = ""  # what is being checked, for the progress line
        self._end = time.monotonic() + (seconds or math.inf)
        self._process, self._show, self._polled = psutil.Process(), show, -math.inf
        self._memory = memory or self._process.memory_info().rss + psutil.virtual_memory().available

    @property
    def seconds_left(self) -> float:
        """The time until the deadline, which is infinite if there is none."""
        return self._end - time.monotonic()

    @property
    def bytes_left(self) -> int:
        """How much more memory the process may take."""
        return int(self._memory - self._process.memory_info().rss)

    @property
    def steps_left(self) -> float:
        """The most steps that a search may be estimated at, if it is to start."""
        return STEPS_PER_SECOND * (self.seconds_left if self._end < math.inf else _USUAL_SECONDS)

    def within(self, seconds: float) -> "Budget":
        """Return the same budget, with a deadline that is at most `seconds` away."""
        shorter = copy.copy(self)
        shorter._end = min(self._end, time.monotonic() + seconds)
        return shorter

    def tick(self, status: str, needed: float = 0) -> None:
        """Show `status`. Raise `Unfinished` past a limit, or if `needed` more bytes pass one."""
        if (now := time.monotonic()) > self._end:
            raise Unfinished("the time limit was reached")
        if needed or now > self._polled + _POLL_SECONDS:
            self._polled = now
            self._show(f"{self.task}: {status}")
            if needed > self.bytes_left:
                raise Unfinished("the memory limit was reached")
