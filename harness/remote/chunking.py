"""Decide which items of a batch are worth sending to Ray tasks, and how many go in each task."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

_USUAL_OVERHEAD = 0.003  # seconds for a task, until one has been timed
_WORTH = 2  # times the overhead: less than this, and the actor is done before a task is back
_CHUNK = 30  # times the overhead: what a task works for, while there is plenty left
_LONGEST_CHUNK_SECONDS = 0.5


def name_of(function: Callable[..., Any]) -> str:
    """Return the qualified name by which a function's times are kept, looking through partials."""
    while isinstance(function, partial):
        function = function.func
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{getattr(named, '__module__', '')}.{named.__qualname__}"


class TaskTiming:
    """Running estimates of the time of one function's items, and of a task's overhead."""

    def __init__(self) -> None:
        self.item: float | None = None  # seconds, on average and of late
        self.overhead = _USUAL_OVERHEAD

    @property
    def chunk_seconds(self) -> float:
        """The time for which a task should work while plenty of items are left."""
        return min(_CHUNK * self.overhead, _LONGEST_CHUNK_SECONDS)

    def record_task(self, overhead: float) -> None:
        """Move the estimated overhead a bounded step towards that of one task.

        One slow task says little: it may have fetched a shared object, or met a busy node.
        """
        self.overhead += (min(overhead, 2 * self.overhead) - self.overhead) / 4

    def record_batch(self, mean: float, tasks: int) -> None:
        """Update the estimates from a batch that used `tasks` and whose items averaged `mean`."""
        self.item = mean if self.item is None else max(mean, (self.item + mean) / 2)
        if not tasks and self.overhead > _USUAL_OVERHEAD:  # or it might never be timed again
            self.overhead *= 0.95


class Chunker:
    """The indices of a batch's waiting items, which it cuts into chunks for tasks."""

    def __init__(self, count: int, timing: TaskTiming, workers: int) -> None:
        self.waiting = deque(range(count))
        self.count, self.done, self.tasks = count, 0, 0
        self.seconds = self.longest = 0.0  # of the items that are done
        self.timing = timing
        self._workers = workers

    def record(self, seconds: Sequence[float]) -> None:
        """Count some items as done, given the seconds that each took."""
        self.done += len(seconds)
        self.seconds += sum(seconds)
        self.longest = max(self.longest, *seconds)

    def mean(self, at_least: float = 0.0) -> float | None:
        """Estimate an item's seconds, given that one has taken `at_least`, or return None."""
        if self.timing.item is not None:
            return max(at_least, (self.seconds + self.timing.item) / (self.done + 1))
        return max(at_least, self.seconds / max(self.done, 1)) or None

    def worth_a_task(self, at_least: float = 0.0) -> bool:
        """Return whether the waiting items should take long enough to repay a task's overhead."""
        return len(self.waiting) * (self.mean(at_least) or 0.0) > _WORTH * self.timing.overhead

    def chunk(self, at_least: float = 0.0) -> list[int]:
        """Take the next items for a task. Chunks shrink towards the end, so all finish together."""
        left, size = len(self.waiting), 1.0
        if mean := self.mean(at_least):
            least = min(_WORTH * self.timing.overhead / mean, left / 2)
            size = min(max(left / (1.5 * self._workers), least), self.timing.chunk_seconds / mean)
        self.tasks += 1
        return [self.waiting.popleft() for _ in range(min(left, max(1, math.floor(size))))]

    def put_back(self, indices: Sequence[int]) -> None:
        """Return items that a task did not begin to the front of the queue."""
        self.waiting.extendleft(reversed(indices))
