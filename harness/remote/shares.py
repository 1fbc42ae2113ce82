"""Divide a node's memory between the runs on it."""

import math
from typing import NamedTuple

from clusters.capacity import Node

_PART = 0.8  # a run is killed at a quarter over its limit, which then just fills the node
_RAY_MEMORY = 1e9  # bytes, for its daemons, the node monitor and perhaps the driver
_LEAST = 500e6  # for each CPU: Python and its libraries take half of this
_CRITICAL = 0.9  # of a node: a run that holds more is at fault, whatever its limit


def memory_left_by_ray(memory: float) -> float:
    """Return the bytes of a node's `memory` that Ray's own processes leave for runs."""
    return memory - min(_RAY_MEMORY, memory / 4)


class MemoryShare(NamedTuple):
    """The bytes that a run's processes on one node may hold between them."""

    size: float
    is_limit: (
        bool  # it is the run's limit; otherwise it only says who is at fault if memory runs out
    )


class MemorySharing(NamedTuple):
    """The rule for sharing memory, with what only a private Ray knows about its machine.

    `free` is the bytes that were free at the start, and `cpus` is how many CPUs will be busy.
    """

    free: float = math.inf
    cpus: float = math.inf

    def share(self, node: Node, memory: float, cpus: int, limit: int) -> MemoryShare:
        """Return the share of a run that has `cpus` of a node whose real memory is `memory`.

        `limit` is the run's own memory limit, or 0 if it has none.
        """
        if limit:  # for the actor and for each task
            return MemoryShare(min(limit * (cpus + 1), _CRITICAL * memory), is_limit=False)
        room = min(node.memory or math.inf, memory_left_by_ray(memory), self.free)
        each = _PART * room / max(cpus, min(node.cpus, self.cpus))
        return MemoryShare(cpus * max(each, _LEAST), is_limit=True)
