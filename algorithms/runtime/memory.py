"""How much memory this process may take, on its machine and within its control groups."""

import psutil

from algorithms.runtime.cgroups import memory_limits

_SAFE_PART = 0.9


def available_memory() -> int:
    """Return the bytes that are free for this process to use."""
    left = (max(0, level.limit - level.used) for level in memory_limits())
    return min([psutil.virtual_memory().available, *left, *_address_space_left()])


def _address_space_left() -> list[int]:
    """Return what `ulimit -v` leaves of the address space, or nothing if it is not set."""
    if not hasattr(process := psutil.Process(), "rlimit"):  # only Linux enforces it
        return []
    limit = process.rlimit(psutil.RLIMIT_AS)[0]
    return [] if limit == psutil.RLIM_INFINITY else [max(0, limit - process.memory_info().vms)]


def total_memory() -> int:
    """Return the memory of the machine in bytes, or a control group's limit if that is less."""
    return min([psutil.virtual_memory().total, *(level.limit for level in memory_limits())])


def within_control_groups(limit: int) -> int:
    """Return `limit`, lowered if a control group would kill the process before it got there."""
    return min([limit, *(int(_SAFE_PART * level.limit) for level in memory_limits())])
