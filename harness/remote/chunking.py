"""Which items of a batch are worth a task, and how many go in each."""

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
    while isinstance(function, partial):
        function = function.func
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{getattr(named, '__module__', '')}.{named.__qualname__}"


class Pace:
    """What a run has learnt of one function's items."""

    def __init__(self) -> None:
        self.item: float | None = None  # seconds, on average and of late
        self.overhead = _USUAL_OVERHEAD

    @property
    def chunk_seconds(self) -> float:
        return min(_CHUNK * self.overhead, _LONGEST_CHUNK_SECONDS)

    def note_task(self, overhead: float) -> None:
        """One slow task says little: it may have brought a shared object, or met a busy node."""
        self.overhead += (min(overhead, 2 * self.overhead) - self.overhead) / 4

    def note_batch(self, mean: float, tasks: int) -> None:
        self.item = mean if self.item is None else max(mean, (self.item + mean) / 2)
        if not tasks and self.overhead > _USUAL_OVERHEAD:  # or it might never be timed again
            self.overhead *= 0.95


class Deal:
    """The items of one batch, by index: those that wait, and the times of those that are done."""

    def __init__(self, count: int, pace: Pace, workers: int) -> None:
        self.waiting = deque(range(count))
        self.count, self.done, self.tasks = count, 0, 0
        self.seconds = self.longest = 0.0  # of the items that are done
        self.pace = pace
        self._workers = workers

    def note(self, seconds: Sequence[float]) -> None:
        self.done += len(seconds)
        self.seconds += sum(seconds)
        self.longest = max(self.longest, *seconds)

    def mean(self, at_least: float = 0.0) -> float | None:
        """The seconds to expect of an item, given that one has already taken `at_least`."""
        if self.pace.item is not None:
            return max(at_least, (self.seconds + self.pace.item) / (self.done + 1))
        return max(at_least, self.seconds / max(self.done, 1)) or None

    def worth_a_task(self, at_least: float = 0.0) -> bool:
        return len(self.waiting) * (self.mean(at_least) or 0.0) > _WORTH * self.pace.overhead

    def chunk(self, at_least: float = 0.0) -> list[int]:
        """Take the next items for a task. Chunks shrink towards the end, so all finish together."""
        left, size = len(self.waiting), 1.0
        if mean := self.mean(at_least):
            least = min(_WORTH * self.pace.overhead / mean, left / 2)
            size = min(max(left / (1.5 * self._workers), least), self.pace.chunk_seconds / mean)
        self.tasks += 1
        return [self.waiting.popleft() for _ in range(min(left, max(1, math.floor(size))))]

    def hand_back(self, indices: Sequence[int]) -> None:
        self.waiting.extendleft(reversed(indices))
