"""Choose where a sweep's runs are made: on Ray, or in a child process of the driver."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from games.errors import InputError
from games.loading import Recipe
from harness.progress import Progress
from harness.runs.request import Run
from harness.sweeps.suite import Suite


class Launcher(NamedTuple):
    """A source of schedulers. `open(runs, recipes)` is a context that yields one for those runs."""

    starting: str  # what a sweep waits for until its first run
    open: Callable[[Sequence[Run], Mapping[str, Recipe]], AbstractContextManager[Any]]


def runnable(suite: Suite, *, ray: bool) -> Suite:
    """Return `suite` less what `bench` cannot run, and say what is left out.

    A search is for `tune`, and only Ray can give a run several workers.
    """
    log = Progress().log
    for title in dict.fromkeys(entry.title for group in suite.groups for entry in group.searches):
        if not suite.runs:
            raise InputError(f"{title} has a search, which is for `teamgames tune`")
        log(f"{title} has a search, which is for `teamgames tune`: left out")
    runs = {name: run for name, run in suite.runs.items() if ray or run.workers == 1}
    if not runs:
        raise InputError("a run without Ray has one worker, and all of these ask for more")
    if left := len(suite.runs) - len(runs):
        log(f"{left} of {len(suite.runs)} runs need Ray for their workers: left out")
    return replace(suite, runs=runs)


@contextmanager
def launcher(address: str | None, *, ray: bool) -> Iterator[Launcher]:
    """Yield a launcher that uses Ray, or does not. Nothing starts until a scheduler is opened."""
    if ray:
        with ExitStack() as connection:
            yield Launcher("Ray", partial(_on_ray, connection, address))
        return
    from harness.local.scheduler import LocalScheduler

    if address is not None:
        raise InputError("an address names a Ray cluster, so it does not go with --no-ray")
    with LocalScheduler() as scheduler:
        yield Launcher("a run's process", scheduler.given)


@contextmanager
def _on_ray(
    connection: ExitStack, address: str | None, runs: Sequence[Run], recipes: Mapping[str, Recipe]
) -> Iterator[Any]:
    """Yield a scheduler on Ray, which stays connected until `connection` closes."""
    from harness.remote.start import scheduler_for

    yield connection.enter_context(scheduler_for(runs, recipes, address))
