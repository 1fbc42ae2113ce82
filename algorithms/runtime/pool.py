"""Where an algorithm's independent pieces of work run."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, Protocol, TypeVar

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


class Separately(tuple[Any, ...]):
    """Shared objects that are each sent once, such as a lasting program and one call's costs."""


class Batch(Protocol[Result]):
    """Items that a pool has been given."""

    def results(self) -> list[Result]:
        """Work on what is left, wait for the rest, and return the results in the items' order."""

    def cancel(self) -> None:
        """Drop the items that have not begun, and any results."""


class Pool(Protocol):
    @property
    def workers(self) -> int:
        """How many items run at once."""

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        """`[function(shared, item) for item in items]`, perhaps on other machines.

        `function` is defined at the top level of a module and has no effects, so it may be run
        again. `shared` is sent once for as long as the same object is passed: never change it.
        Items and results may be copied, and their arrays arrive writable. Items begin in order,
        so put the longest first.
        """

    def start(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> Batch[Result]:
        """`map`, returning at once. Leave the items alone until the batch has ended."""


class InlinePool:
    """Runs everything in the calling process."""

    workers = 1

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        return [function(shared, item) for item in items]

    def start(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> Batch[Result]:
        given = list(items)
        return Postponed(lambda: self.map(function, shared, given))


class Postponed(Generic[Result]):
    """A batch whose work is all done when its results are first asked for."""

    def __init__(self, work: Callable[[], list[Result]]) -> None:
        self._work: Callable[[], list[Result]] | None = work
        self._results: list[Result] | None = None

    def results(self) -> list[Result]:
        if self._work:
            self._results, self._work = self._work(), None
        if self._results is None:
            raise RuntimeError("the batch was cancelled")
        return self._results

    def cancel(self) -> None:
        self._work = self._results = None
