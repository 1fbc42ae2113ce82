"""Decide whether a lone `solve` needs Ray, and give it a pool in this process if it does not."""

import os
import sys

from algorithms.registry import Choice
from algorithms.runtime.cgroups import usable_cpus
from algorithms.runtime.parallel import Threads
from algorithms.runtime.pool import InlinePool, Pool, ThreadPool
from games.errors import InputError


def needs_ray(choice: Choice, workers: int, address: str | None) -> bool:
    """Say whether the run is made on Ray.

    Only `auto` is known to be safe and quick on threads, and it too goes to any cluster that the
    user has named or joined.
    """
    if address is not None or workers == 1:
        return address is not None
    joined = "ray" in sys.modules and sys.modules["ray"] and sys.modules["ray"].is_initialized()
    return bool(joined or os.environ.get("RAY_ADDRESS")) or choice.name.partition(":")[0] != "auto"


def local_pool(workers: int) -> Pool:
    """Return a pool of so many `workers` in this process, if the machine has the CPUs."""
    if workers == 1:
        return InlinePool()
    if workers > (cpus := usable_cpus()):
        raise InputError(
            f"this machine lacks {workers} CPUs for a run with workers = {workers} "
            f"(there are only {cpus})"
        )
    return ThreadPool(Threads(workers))
