"""A summary of the times of a run's batches and tasks, small enough to store in its row."""

import math
from collections import defaultdict
from typing import Any

COLUMNS = ("function", "batches", "items", "item_seconds", "longest_seconds", "beside_seconds")


class TaskTimes:
    """The total times of a run's batches and Ray tasks.

    Batches of one function are added together if their sizes are within a factor of four.
    """

    def __init__(self) -> None:
        self._kinds: defaultdict[tuple[str, int, int], list[float]] = defaultdict(lambda: [0] * 5)
        self._tasks = self._timed = 0
        self._overhead = self._dispatch = 0.0
        self.joined_seconds = 0.0  # that the actor spent on batches, working or waiting

    def __bool__(self) -> bool:
        return bool(self._kinds)

    def record_batch(
        self, function: str, items: int, seconds: float, longest: float, beside: float
    ) -> None:
        """Add a batch whose `items` took `seconds` in all, and at most `longest` each.

        The algorithm did other work for `beside` seconds while the batch was open.
        """
        sizes = (math.floor(math.log(max(size, 1e-3), 4)) for size in (items, seconds))
        sums = self._kinds[function, next(sizes), next(sizes)]
        for column, more in enumerate((1, items, seconds, longest, beside)):
            sums[column] += more

    def record_task(self, overhead: float | None) -> None:
        """Add a task. Its `overhead` is None if it had to start a process or load a kernel."""
        self._tasks += 1
        if overhead is not None:
            self._timed += 1
            self._overhead += overhead

    def record_dispatch(self, cpu_seconds: float) -> None:
        """Add CPU time that the actor spent on sending a task or receiving its result."""
        self._dispatch += cpu_seconds

    def summary(self, seconds: float) -> dict[str, Any]:
        """Return the `task_times` of a run that took `seconds`, with overheads averaged by task."""
        return {
            "serial_seconds": _short(max(0.0, seconds - self.joined_seconds)),
            "tasks": self._tasks,
            "overhead_seconds": _short(self._overhead / self._timed) if self._timed else None,
            "dispatch_seconds": _short(self._dispatch / self._tasks) if self._tasks else None,
            "batches": [
                dict(zip(COLUMNS, (function, *map(_short, sums)), strict=True))
                for (function, *_), sums in sorted(self._kinds.items())
            ],
        }


def _short(number: float) -> float:
    return round(number, 6)
