"""Check whether a cluster's nodes have the CPUs and memory for a run.

Ray does not say which nodes its autoscaler may add, so only the present nodes are considered.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Node(NamedTuple):
    """The CPUs and memory that one node offers to runs."""

    cpus: float
    memory: float  # bytes that runs may reserve


def live_nodes() -> dict[str, Node]:
    """Return the live nodes of the connected Ray, by node id."""
    import ray

    offers = {node["NodeID"]: node["Resources"] for node in ray.nodes() if node["Alive"]}
    return {name: Node(has.get("CPU", 0), has.get("memory", 0)) for name, has in offers.items()}


def host_names() -> dict[str, str]:
    """Return the host name and address of each node, live or lost, by node id."""
    import ray

    return {
        node["NodeID"]: f"{node['NodeManagerHostname']} ({node['NodeManagerAddress']})"
        for node in ray.nodes()
    }


def shortfall(workers: int, memory: int, nodes: Sequence[Node]) -> str | None:
    """Say what a run would lack even if `nodes` were idle, or return None if it fits.

    A run's CPUs may be spread over several nodes, but its memory must be on one.
    """
    usable = [node for node in nodes if node.cpus >= 1]
    if workers > (cpus := sum(math.floor(node.cpus) for node in usable)):
        needed = f"{workers} CPU{'s' * (workers > 1)}"
        return f"{needed} for a run with workers = {workers} (there are only {cpus})"
    if memory > (largest := max(node.memory for node in usable)):
        return (
            f"a node that can reserve the memory limit of {memory / 1e9:.3g} GB "
            f"(the largest has {largest / 1e9:.3g} GB)"
        )
    return None
