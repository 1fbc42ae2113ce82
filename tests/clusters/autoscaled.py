"""Ray's real autoscaler, on its local fake nodes, with a head that has no CPUs."""

import json
import os
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from clusters.local import loopback
from clusters.reaper import end
from tests.harness.running import wait_for

RAY = Path(sys.executable).with_name("ray")
_PROVIDER = "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider"
_COMMANDS = "initialization setup head_setup worker_setup head_start_ray worker_start_ray"
_UNUSED = ["cluster_synced_files", *(f"{name}_commands" for name in _COMMANDS.split())]
_HEAD = "f" * 51 + "00000"  # the id that the provider expects


def in_session(leader):
    """The processes that came of one that was started in a session of its own."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if os.getsid(process.pid) == leader and process.status() != psutil.STATUS_ZOMBIE:
                found += [process, *process.children(recursive=True)]
    return list(set(found))


class Autoscaled:
    def __init__(self, head, address):
        self._head = head
        self.address = address

    def nodes(self):
        """The raylet of each worker node, by the node's id."""
        found = {}
        for process in in_session(self._head.pid):
            with suppress(psutil.Error):
                if process.name() == "raylet":
                    found[process.environ()["RAY_CLOUD_INSTANCE_ID"]] = process
        found.pop(_HEAD, None)
        return found

    def workers(self):
        """The actors and tasks on those nodes, node monitors included."""
        found = []
        for raylet in self.nodes().values():
            with suppress(psutil.Error):
                titles = ("ray::Runner", "ray::NodeMonitor", "ray::work")
                found += [p for p in raylet.children() if " ".join(p.cmdline()).startswith(titles)]
        return found

    def lose(self, raylet):
        with suppress(psutil.Error):
            end([raylet, *raylet.children(recursive=True)])


@contextmanager
def autoscaled(most_nodes, idle_seconds):
    """Each node that it adds has one CPU."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address, small = f"127.0.0.1:{port}", 10**8
    config = {
        "cluster_name": "test",
        "max_workers": most_nodes,
        "idle_timeout_minutes": idle_seconds / 60,
        "auth": {},
        "file_mounts": {},
        **{name: [] for name in _UNUSED},
        "provider": {
            "type": "external",
            "module": _PROVIDER,
            "gcs_address": address,
            "head_node_id": _HEAD,
            "launch_multiple": True,
            "use_node_id_as_ip": True,
            "disable_node_updaters": True,
            "disable_launch_config_check": True,
        },
        "head_node_type": "ray.head.default",
        "available_node_types": {
            "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
            "solver": {
                "resources": {"CPU": 1, "object_store_memory": small},
                "node_config": {},
                "min_workers": 0,
                "max_workers": most_nodes,
            },
        },
    }
    with loopback() as folder:
        (folder / "cluster.json").write_text(json.dumps(config))
        settings = {
            "HOME": str(folder),
            "RAY_TMPDIR": str(folder),
            "RAY_FAKE_CLUSTER": "1",
            "RAY_enable_autoscaler_v2": "1",
            "RAY_CLOUD_INSTANCE_ID": _HEAD,
            "RAY_OVERRIDE_NODE_ID_FOR_TESTING": _HEAD,
            "AUTOSCALER_UPDATE_INTERVAL_S": "1",
            "PYTHONUNBUFFERED": "1",
        }
        command = [RAY, "start", "--head", "--block", "--num-cpus=0", f"--port={port}"]
        command += ["--include-dashboard=false", f"--object-store-memory={small}"]
        command += [f"--autoscaling-config={folder}/cluster.json"]
        log = folder / "head.log"
        with log.open("w") as file:
            head = subprocess.Popen(
                command, env=os.environ | settings, stdout=file, stderr=file, start_new_session=True
            )
        try:
            wait_for(lambda: "Ray runtime started" in log.read_text() or head.poll() is not None)
            assert head.poll() is None, log.read_text()
            yield Autoscaled(head, address)
        finally:
            end(in_session(head.pid))
            end(in_session(head.pid))  # what the autoscaler started meanwhile
