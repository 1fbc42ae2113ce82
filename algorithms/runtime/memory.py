"""How much memory this process may take, on its machine and within its control groups."""

import psutil

from algorithms.runtime.cgroups import memory_limits

_SAFE_PART = 0.9


def available_memory() -> int:
    """The bytes that are free for this process to use."""
    left = (max(0, level.limit - level.used) for level in memory_limits())
    return min([psutil.virtual_memory().available, *left])


def total_memory() -> int:
    """The bytes that this process and those beside it have between them."""
    return min([psutil.virtual_memory().total, *(level.limit for level in memory_limits())])


def within_control_groups(limit: int) -> int:
    """`limit`, or less if a control group would have the process killed before it is reached."""
    return min([limit, *(int(_SAFE_PART * level.limit) for level in memory_limits())])
