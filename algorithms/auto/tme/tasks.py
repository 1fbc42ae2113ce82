"""Run the search's independent items on the pool, within the run's limits."""

import sys
from collections.abc import Callable, Sequence
from functools import update_wrapper
from typing import Any

from algorithms.runtime.context import Context
from algorithms.runtime.pool import Item, Result, Shared


def map_within_limits(
    context: Context,
    function: Callable[[Shared, Item, Context], Result],
    shared: Shared,
    items: Sequence[Item],
) -> list[Result]:
    """Apply `function` to each item, under a context with the run's gap and deadline."""
    if context.pool.workers == 1:
        return [function(shared, item, context) for item in items]  # so Ctrl-C reaches it too
    limits = {"gap": context.gap, "time_limit": context.seconds_left}
    seeds = context.rng.integers(sys.maxsize, size=len(items)).tolist()
    return context.pool.map(
        _Limited(function, limits), shared, list(zip(items, seeds, strict=True))
    )


class _Limited:
    """A wrapper that calls `function` under a new context.

    It goes by the function's name, since a pool times each kind of work apart.
    """

    def __init__(self, function: Callable[..., Any], limits: dict[str, Any]) -> None:
        update_wrapper(self, function, ("__module__", "__qualname__"), ())
        self._function, self._limits = function, limits

    def __call__(self, shared: Any, job: tuple[Any, int]) -> Any:
        return self._function(shared, job[0], Context(**self._limits, seed=job[1]))
