"""How the runs on a node share its memory."""

import math
from typing import NamedTuple

from clusters.capacity import Node

_PART = 0.8  # a run is killed at a quarter over its limit, which then just fills the node
_RAYS_OWN = 1e9  # bytes, for its daemons, the warden and perhaps the driver
_LEAST = 500e6  # for each CPU: Python and its libraries take half of this
_CRITICAL = 0.9  # of a node: a run that holds more is no bystander, whatever its limit


def beside_ray(memory: float) -> float:
    """What Ray leaves for runs, of a node's `memory`."""
    return memory - min(_RAYS_OWN, memory / 4)


class Share(NamedTuple):
    """The bytes that a run's processes on one node may hold between them."""

    size: float
    firm: bool  # it is the run's limit; otherwise it only says who is at fault if memory runs out


class Sharing(NamedTuple):
    """On a private Ray it is also known what was `free`, and how many `cpus` will be busy."""

    free: float = math.inf
    cpus: float = math.inf

    def share(self, node: Node, memory: float, cpus: int, limit: int) -> Share:
        """For a run with `cpus` of a node that really has `memory`. A `limit` of 0 is none."""
        if limit:  # for the actor and for each task
            return Share(min(limit * (cpus + 1), _CRITICAL * memory), firm=False)
        room = min(node.memory or math.inf, beside_ray(memory), self.free)
        each = _PART * room / max(cpus, min(node.cpus, self.cpus))
        return Share(cpus * max(each, _LEAST), firm=True)
