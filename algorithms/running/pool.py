"""Where an algorithm's independent pieces of work run."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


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
        Items and results are copied, and their arrays arrive writable.
        """


class InlinePool:
    """Runs everything in the calling process."""

    workers = 1

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        return [function(shared, item) for item in items]
