"""One Ray cluster, of a head and a second node, and one S3 server for every test, on loopback.

The whole default set runs in two processes. `pytest -n 0` keeps it in one.
"""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from unittest.mock import patch

import psutil
import pytest

from algorithms.runtime.cgroups import usable_cpus
from clusters.local import loopback
from clusters.reaper import end
from tests.s3 import Server

pytest_plugins = ["tests.bulk"]

# A shell starts background jobs with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config):
    """Here and not in `addopts`, so that a few files, or the slow set, run in one process."""
    option = config.option
    if hasattr(config, "workerinput"):
        option.loadgroup = True
    elif (
        getattr(option, "numprocesses", 0) is None
        and config.args_source == config.ArgsSource.TESTPATHS
        and (option.markexpr, option.usepdb) == ("not slow", False)
        and usable_cpus() > 1
    ):
        option.numprocesses, option.dist, option.loadscopereorder = 2, "loadgroup", False
        # Else each command under test would stop to compile, and say so on standard error.
        subprocess.run(
            [sys.executable, "-m", "harness", "compile"], cwd=config.rootpath, check=False
        )
    return (yield)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """One process has the cluster, and begins with its tests. Other files go whole to either."""
    items.sort(key=lambda item: "cluster" not in item.fixturenames)
    if hasattr(config, "workerinput"):
        for item in items:
            group = "cluster" if "cluster" in item.fixturenames else item.location[0]
            item.add_marker(pytest.mark.xdist_group(group))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown(item, nextitem):
    """End the cluster after its last test, since even an idle one takes a tenth of a core.

    The slow set keeps it, for tests that ask for it only as they run.
    """
    used, default_set = item.funcargs.get("cluster"), item.config.option.markexpr == "not slow"
    if used and nextitem and "cluster" not in nextitem.fixturenames and default_set:
        used.close()


class TwoNodes:
    """Each node has one CPU, so a run with two workers spans both."""

    def __init__(self, folder):
        from ray.cluster_utils import Cluster

        self._folder = folder
        self._cluster = Cluster()
        self.head = self._add(include_dashboard=True, dashboard_port=0)
        self.second = self._add()
        self.address = self._cluster.address
        self.dashboard = f"http://{self.head.webui_url}"

    def kill_second(self):
        """As a pre-emption would: every process at once, with no goodbye."""
        end(self._processes(self.second))
        self._cluster.worker_nodes.remove(self.second)

    def replace_second(self):
        self.second = self._add()

    def logs(self):
        return [path for path in self._folder.glob("ray/session_2*/logs/**/*") if path.is_file()]

    def close(self):
        end([p for node in self._cluster.list_all_nodes() for p in self._processes(node)])

    def _add(self, **options):
        with patch.dict(os.environ, HOME=str(self._folder), RAY_TMPDIR=str(self._folder)):
            return self._cluster.add_node(num_cpus=1, memory=4 * 10**9, **options)

    def _processes(self, node):
        found = []
        for infos in node.all_processes.values():
            with suppress(psutil.Error):
                daemon = psutil.Process(infos[0].process.pid)
                found += [daemon, *daemon.children(recursive=True)]
        return found


@pytest.fixture(scope="session")
def cluster():
    with loopback() as folder:
        nodes = TwoNodes(folder)
        yield nodes
        nodes.close()


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    """Nothing else is ever looked up."""
    nowhere = str(tmp_path_factory.mktemp("aws") / "none")
    with patch.dict(
        os.environ,
        AWS_EC2_METADATA_DISABLED="true",
        AWS_CONFIG_FILE=nowhere,
        AWS_SHARED_CREDENTIALS_FILE=nowhere,
        NO_PROXY="127.0.0.1",
    ):
        server = Server()
        yield server
        server.close()


@pytest.fixture
def s3(s3_server):
    """Called with a name, it makes a URI in a bucket."""
    yield s3_server
    s3_server.fails = None


@pytest.fixture(params=["disk", "s3"])
def store(request, tmp_path):
    from reports.store.directory import Store

    on_disk = request.param == "disk"
    return Store(tmp_path / "a b#é" if on_disk else request.getfixturevalue("s3")(tmp_path.name))
