"""Choose where a sweep's runs are made: on Ray, or in a child process of the driver."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any, NamedTuple

from games.errors import InputError
from games.loading import Recipe
from harness.runs.request import Run


class Launcher(NamedTuple):
    """A source of schedulers. `open(runs, recipes)` is a context that yields one for those runs."""

    starting: str  # what a sweep waits for until its first run
    open: Callable[[Sequence[Run], Mapping[str, Recipe]], AbstractContextManager[Any]]


@contextmanager
def launcher(runs: Sequence[Run], address: str | None, *, ray: bool) -> Iterator[Launcher]:
    """Yield a launcher for runs like `runs`. Nothing starts until a scheduler is opened."""
    if ray:
        from harness.remote.start import scheduler_for

        yield Launcher("Ray", partial(scheduler_for, address=address))
        return
    from harness.local.scheduler import LocalScheduler, check_one_worker

    if address is not None:
        raise InputError("an address names a Ray cluster, so it does not go with --no-ray")
    check_one_worker(runs)
    with LocalScheduler() as scheduler:
        yield Launcher("a run's process", scheduler.given)
