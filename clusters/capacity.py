"""What a cluster could hold, counting the nodes that its autoscaler may add."""

import math
from typing import NamedTuple

import ray

from clusters.errors import ClusterError


class NodeType(NamedTuple):
    cpus: float
    memory: float  # bytes
    most: float  # nodes of this type


def node_types() -> list[NodeType]:
    """The autoscaler's node types, or without an autoscaler the live nodes."""
    config = ray._private.state.state.get_cluster_config()
    if config is None or not config.node_group_configs:
        live = (node["Resources"] for node in ray.nodes() if node["Alive"])
        return [NodeType(has.get("CPU", 0), has.get("memory", 0), 1) for has in live]
    return [
        NodeType(
            group.resources.get("CPU", 0),
            group.resources.get("memory", math.inf),  # a type need not declare it
            math.inf if group.max_count < 0 else group.max_count,
        )
        for group in config.node_group_configs
        if group.max_count
    ]


def check_fits(workers: int, memory: int | None, types: list[NodeType]) -> None:
    """Refuse a run that would wait for ever. Its CPUs may span nodes; its memory may not."""
    usable = [kind for kind in types if kind.cpus >= 1]
    cpus = sum(math.floor(kind.cpus) * kind.most for kind in usable)
    if workers > cpus:
        raise ClusterError(
            f"a run with workers = {workers} needs as many CPUs, and there are only {cpus:g}"
        )
    largest = max(kind.memory for kind in usable)
    if memory is not None and memory > largest:
        raise ClusterError(
            f"no node can reserve the memory limit of {memory / 1e9:.3g} GB: "
            f"the largest has {largest / 1e9:.3g} GB"
        )
