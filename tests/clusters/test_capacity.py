import math
import socket

import pytest
import ray
from ray.core.generated.autoscaler_pb2 import ClusterConfig, NodeGroupConfig

from clusters.capacity import NodeType, check_fits, node_types
from clusters.connection import connected
from clusters.errors import ClusterError


def test_nodes_that_the_autoscaler_may_add_count(monkeypatch):
    groups = [
        NodeGroupConfig(name="head", resources={"CPU": 0, "memory": 10**12}, max_count=1),
        NodeGroupConfig(name="solver", resources={"CPU": 8, "memory": 10**10}, max_count=2),
        NodeGroupConfig(name="retired", resources={"CPU": 64}, max_count=0),
    ]
    config = ClusterConfig(node_group_configs=groups)
    monkeypatch.setattr(ray._private.state.state, "get_cluster_config", lambda: config)
    check_fits(16, 10**10, node_types())
    with pytest.raises(ClusterError, match="only 16"):
        check_fits(17, None, node_types())
    with pytest.raises(ClusterError, match="largest has 10 GB"):
        check_fits(1, 10**11, node_types())
    check_fits(10**6, 10**15, [NodeType(1, math.inf, math.inf)])


def test_an_address_where_nothing_listens_is_refused():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(ClusterError, match="no Ray cluster answers"), connected(address, ()):
            pass
