"""The interface through which an algorithm runs independent pieces of work, perhaps in parallel."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

from algorithms.runtime.parallel import Threads, thread_count

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


class Separately(tuple[Any, ...]):
    """A tuple of shared objects, each of which is sent to the workers once.

    Use it when one part lasts, such as a program, and another changes, such as its costs.
    """


class Batch(Protocol[Result]):
    """The items of one call of `Pool.start`, which may still be running."""

    def results(self) -> list[Result]:
        """Work on what is left, wait for the rest, and return the results in the items' order."""

    def cancel(self) -> None:
        """Drop the items that have not begun, and any results."""


class Pool(Protocol):
    """A set of workers that apply a function to items: the caller, its threads, or Ray tasks."""

    @property
    def workers(self) -> int:
        """The number of items that can run at once."""

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        """Return `[function(shared, item) for item in items]`, perhaps computed elsewhere.

        Args:
            function: A function at the top level of a module. It must have no side effects, since
                it may be run again.
            shared: An object that is sent once for as long as the same one is passed, so it must
                never be changed.
            items: The pieces of work. They begin in order, so put the longest first. Items and
                results may be copied, and their arrays arrive writable.
        """

    def start(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> Batch[Result]:
        """Begin the same work as `map`, and return at once. Do not change the items meanwhile."""


def is_spread(pool: Pool) -> bool:
    """Say whether some of the workers cannot be threads here, being on other machines."""
    return pool.workers > thread_count()


class InlinePool:
    """A pool that runs everything in the calling process."""

    workers = 1

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        """Apply `function` to each item in turn, and return the results."""
        return [function(shared, item) for item in items]

    def start(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> Batch[Result]:
        """Return a batch that does its work when its results are first asked for."""
        given = list(items)
        return Postponed(lambda: self.map(function, shared, given))


class ThreadPool:
    """A pool whose workers are the run's `threads`. Nothing is copied, and nothing has to start."""

    def __init__(self, threads: Threads) -> None:
        self.threads, self.workers = threads, threads.count

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        """Apply `function` to each item, here and on the other threads, and return the results."""
        return self.threads.start(partial(function, shared), items, joining=True).results()

    def start(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> Batch[Result]:
        """Begin a batch on the other threads, and return at once."""
        return self.threads.start(partial(function, shared), list(items), joining=False)


class Postponed(Generic[Result]):
    """A batch whose work is all done when its results are first asked for."""

    def __init__(self, work: Callable[[], list[Result]]) -> None:
        self._work: Callable[[], list[Result]] | None = work
        self._results: list[Result] | None = None

    def results(self) -> list[Result]:
        """Do the work if it has not been done, and return its results."""
        if self._work:
            self._results, self._work = self._work(), None
        if self._results is None:
            raise RuntimeError("the batch was cancelled")
        return self._results

    def cancel(self) -> None:
        """Drop the work and any results."""
        self._work = self._results = None
