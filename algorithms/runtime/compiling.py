"""Compile the kernels that some work will need, ahead of it and on every core.

Nobody lists kernels or their argument types. They are found by *rehearsal*: the same work is done
on a tiny game, with each kernel that has no machine code run as Python and noted.
"""

import math
import random
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from algorithms.runtime.cgroups import usable_cpus
from algorithms.runtime.memory import available_memory
from games.compilation import cache
from games.compilation.dispatcher import Kernel, Types, off_the_clock, when_missing
from games.compilation.workers import Job, Workers
from games.progress import Progress, bar

Rehearsal = Callable[[], object]

_WORKER_BYTES = 400e6  # a compiling process peaks below this
_UNCOMPILED_SECONDS = 3.0  # of CPU time in one process; past this, compiling is the better buy
_REDRAW_SECONDS = 0.2


def missing_kernels(rehearsal: Rehearsal, on_found: Callable[[], None] = lambda: None) -> list[Job]:
    """Return the kernels that `rehearsal` calls and the cache lacks, with their argument types."""
    found: dict[Job, None] = {}

    def note(kernel: Kernel, arguments: Types) -> Callable[..., Any]:
        found[kernel, arguments] = None
        on_found()
        return kernel.uncompiled

    with when_missing(note), suppress(Exception):  # the real work will show any fault
        rehearsal()
    return list(found)


def compile_ahead(
    rehearsals: Iterable[Rehearsal],
    *,
    cpus: int | None = None,
    on_status: Callable[[str], None] = lambda status: None,
) -> int:
    """Compile what `rehearsals` need and the cache lacks, showing progress, and return how many.

    It uses `cpus` CPUs, or by default all. `on_status` is given each status line, and then "".
    """
    processes = min(cpus or usable_cpus(), int(available_memory() / _WORKER_BYTES))
    jobs: dict[Job, None] = {}
    pending: list[Future[None]] = []
    with Progress() as progress, Workers(max(processes, 1)) as workers:
        notice = _Notice(progress)
        for rehearsal in rehearsals:
            new = [job for job in missing_kernels(rehearsal, notice.give) if job not in jobs]
            if new and not notice.can_store:
                return 0
            jobs |= dict.fromkeys(new)
            pending += map(workers.submit, _batches(new) if processes > 1 else [])

        def show(done: int) -> None:
            progress.show(f"compiling kernels {bar(done, len(jobs))}")
            on_status(progress.status)

        while pending:
            show(workers.done)
            pending = list(wait(pending, _REDRAW_SECONDS).not_done)
        if processes <= 1:
            # The other processes of a node may have the same list, and so share it out.
            for done, (kernel, arguments) in enumerate(random.Random().sample([*jobs], len(jobs))):
                show(done)
                kernel.store(arguments)
        if jobs:
            on_status("")
            progress.announce(f"compiled {len(jobs)} kernel{'s' * (len(jobs) > 1)} in {notice}")
            cache.prune()
    return len(jobs)


@contextmanager
def compiled_when_needed(
    rehearsals: Callable[[], Iterable[Rehearsal]], *, small: bool = False, **options: Any
) -> Iterator[None]:
    """At the first kernel inside that the cache lacks, call `compile_ahead` with `options`.

    So a full cache costs nothing. If the problem is `small`, kernels first run as Python, for a few
    seconds in all. Like compiling, that is off a run's clock.
    """
    compiled = False

    def policy(kernel: Kernel, arguments: Types) -> Callable[..., Any] | None:
        nonlocal compiled
        if small and _Uncompiled.seconds < _UNCOMPILED_SECONDS:
            return partial(_Uncompiled.call, kernel)
        if not compiled:
            compiled = True
            compile_ahead(rehearsals(), **options)
        return None

    with when_missing(policy):
        yield


class _Uncompiled:
    """The kernels that this process has run as Python, in place of compiling them."""

    seconds = 0.0
    announced = False

    @classmethod
    def call(cls, kernel: Kernel, *values: Any) -> Any:
        with off_the_clock():
            if not cls.announced:
                cls.announced = True
                Progress().announce(
                    "this small game runs uncompiled; `teamgames compile` compiles the kernels"
                )
            began = time.thread_time()
            try:
                return kernel.uncompiled(*values)
            finally:
                cls.seconds += time.thread_time() - began


class _Notice:
    """The line that says, as soon as one kernel is found missing, why there will be a wait."""

    def __init__(self, progress: Progress) -> None:
        self.can_store = False
        self._progress = progress
        self._given_at = math.inf

    def give(self) -> None:
        if self._given_at == math.inf:
            self._given_at, self.can_store = time.monotonic(), cache.is_writable()
            if self.can_store:
                self._progress.announce(f"compiling kernels, once, into {cache.cache_folder()}")

    def __str__(self) -> str:
        return f"{time.monotonic() - self._given_at:.1f} s"


def _batches(jobs: list[Job]) -> list[list[Job]]:
    """Group jobs by module, since a module's kernels share callees. The longest come first."""
    modules: defaultdict[str, list[Job]] = defaultdict(list)
    for job in jobs:
        modules[job[0].__module__].append(job)
    return sorted(modules.values(), key=lambda batch: -sum(kernel.size() for kernel, _ in batch))
