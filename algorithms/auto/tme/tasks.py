"""Work for the pool that keeps to the run's limits."""

from collections.abc import Callable, Sequence
from typing import Any

from algorithms.running.context import Context
from algorithms.running.pool import Item, Result, Shared


def spread(
    context: Context,
    function: Callable[[Shared, Item, Context], Result],
    shared: Shared,
    items: Sequence[Item],
) -> list[Result]:
    """`function` of each item, under a context with the run's gap and deadline."""
    if context.pool.workers == 1:
        return [function(shared, item, context) for item in items]  # so Ctrl-C reaches it too
    limits = {"gap": context.gap, "time_limit": context.seconds_left}
    seeds = context.rng.integers(2**63, size=len(items)).tolist()
    jobs = [(function, i, {**limits, "seed": seed}) for i, seed in zip(items, seeds, strict=True)]
    return context.pool.map(_run, shared, jobs)


def _run(
    shared: Shared, job: tuple[Callable[[Shared, Item, Context], Result], Item, dict[str, Any]]
) -> Result:
    function, item, settings = job
    return function(shared, item, Context(**settings))
