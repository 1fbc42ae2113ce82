"""A record of what each method of a solver did in a run, kept in `details["methods"]`."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from algorithms.runtime.context import Context

_COUNTING = threading.Lock()  # the two sides' methods may run at once


@dataclass
class Call:
    """One call of a method, while it runs."""

    work: float  # counted, in the nominal seconds of `algorithms.numerics.costs`


@contextmanager
def record(context: Context, method: str, work: float = 0.0) -> Iterator[Call]:
    """Count one call of `method`, the clock's seconds inside, and the yielded call's `work`."""
    call, began = Call(work), context.clock.seconds
    try:
        yield call
    finally:
        with _COUNTING:
            totals = _totals(context, method)
            totals["calls"] += 1
            totals["seconds"] += context.clock.seconds - began
            totals["work"] += float(call.work)


def win(context: Context, method: str) -> None:
    """Count that `method` found a better reply or strategy, or proved a better bound."""
    with _COUNTING:
        _totals(context, method)["wins"] += 1


def count(context: Context, name: str, more: int) -> None:
    """Add `more` to the number that the run's details hold under `name`."""
    with _COUNTING:
        context.details[name] = context.details.get(name, 0) + more


def _totals(context: Context, method: str) -> dict[str, float]:
    methods = context.details.setdefault("methods", {})
    return methods.setdefault(method, {"calls": 0, "seconds": 0.0, "work": 0.0, "wins": 0})
