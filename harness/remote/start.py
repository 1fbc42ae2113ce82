"""Start or join a Ray, and create a scheduler on it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import psutil

from algorithms.rehearsals import for_runs
from algorithms.runtime.cgroups import usable_cpus
from algorithms.runtime.compiling import compile_ahead
from algorithms.runtime.memory import available_memory, total_memory
from clusters.capacity import Node, shortfall
from clusters.connection import check_platform, connected, is_private
from clusters.errors import ClusterError
from games.loading import Recipe
from harness.remote.shares import MemorySharing, memory_left_by_ray
from harness.runs.request import Run
from harness.source import PACKAGES, code_digest

if TYPE_CHECKING:
    from harness.remote.scheduler import Scheduler


@contextmanager
def scheduler_for(
    runs: Sequence[Run], recipes: Mapping[str, Recipe], address: str | None
) -> Iterator["Scheduler"]:
    """Connect to Ray, and yield a scheduler for `runs`.

    A private Ray refuses a run that this machine cannot hold. A cluster does not, as it may grow.
    """
    check_platform()
    from harness.remote.reservation import Resources
    from harness.remote.scheduler import Scheduler

    code_digest()  # of the code as it is sent
    machine, private = _machine(), is_private(address)
    for resources in sorted(set(map(Resources.of, runs)), reverse=True) if private else ():
        if lack := shortfall(*resources, [machine]):
            raise ClusterError(f"the private Ray on this machine lacks {lack}")
    if private:  # the nodes of a cluster compile for themselves
        compile_ahead(for_runs((run.choice, recipes[run.case.content].players) for run in runs))
    with connected(address, PACKAGES, machine):
        busy = sum(run.workers for run in runs)
        yield Scheduler(
            runs, recipes, MemorySharing(available_memory(), busy) if private else MemorySharing()
        )


def _machine() -> Node:
    """Return what a private Ray should offer of this machine.

    A machine may swap, but a control group kills, so there Ray's own memory is not offered.
    """
    memory = total_memory()
    confined = memory < psutil.virtual_memory().total
    return Node(usable_cpus(), memory_left_by_ray(memory) if confined else memory)
