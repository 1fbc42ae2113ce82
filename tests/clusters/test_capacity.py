import socket

import pytest

from clusters.capacity import Node, shortfall
from clusters.connection import connected
from clusters.errors import ClusterError


def test_cpus_may_span_nodes_and_memory_may_not():
    nodes = [Node(0, 10**12), Node(8, 10**10), Node(8.5, 10**10)]
    assert shortfall(16, 10**10, nodes) is None
    assert "only 16" in shortfall(17, 0, nodes)
    assert "largest has 10 GB" in shortfall(1, 10**11, nodes)
    assert "only 0" in shortfall(1, 0, nodes[:1])


def test_an_address_where_nothing_listens_is_refused():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(ClusterError, match="no Ray cluster answers"), connected(address, ()):
            pass
