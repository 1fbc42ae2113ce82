"""Sweeps on a head and two workers that are separate hosts, and that fail as hosts do."""

import json
import shutil
import sys
from contextlib import contextmanager

import pytest

from clusters.local import loopback
from tests.clusters.hosts import ADDRESSES, Hosts, why_not
from tests.harness.running import (
    COMMAND,
    RAY,
    copy_checkout,
    finish,
    marks,
    read_until,
    rows,
    wait_for,
    write_suite,
)

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")]
TWO = f"two ({ADDRESSES['two']})"


@pytest.fixture(scope="module")
def hosts():
    if reason := why_not():
        pytest.skip(reason)
    with loopback() as folder:
        hosts = Hosts(folder)
        try:
            hosts.start()
            yield hosts
        finally:
            hosts.close()


def submit(hosts, folder, unruly, **keys):
    copy_checkout(folder)
    write_suite(folder, unruly, **keys)
    job = [RAY, "job", "submit", "--address", hosts.dashboard, "--working-dir", ".", "--"]
    return hosts.popen(
        "head", *job, *COMMAND, "bench", "suite.toml", "--out", folder / "out", cwd=folder
    )


@contextmanager
def unable_to_install(hosts, name):
    folder = hosts.working_directories(name)
    shutil.move(folder, aside := folder.with_name("aside"))
    folder.touch()
    try:
        yield
    finally:
        folder.unlink()
        shutil.move(aside, folder)


def test_the_hosts_have_no_route_out(hosts):
    for name in ADDRESSES:
        (route,) = hosts.run(name, "ip", "route").splitlines()
        assert route.startswith("10.77.0.0/24 dev eth0")


def test_a_jobs_tasks_cross_hosts(hosts, tmp_path):
    result = finish(submit(hosts, tmp_path, ["spread"], workers=2))
    assert result.returncode == 0, result.stderr
    (row,) = rows(tmp_path / "out").itertuples()
    assert (row.status, row.nodes, len(json.loads(row.details)["nodes"])) == ("optimal", 2, 2)
    assert row.host in ("one", "two")


def test_a_sweep_with_one_bad_node_finishes_with_every_row(hosts, tmp_path):
    with unable_to_install(hosts, "two"):
        job = submit(hosts, tmp_path, ["held"], seeds=list(range(6)))
        said = read_until(job, "after failure 6 in a row")  # with a run in flight all the while
        (tmp_path / "go").touch()
        result = finish(job)
    assert result.returncode == 0, result.stderr
    assert f"{TWO} gets no runs" in said
    assert "File exists" in said
    assert "Traceback" not in said + result.stderr
    table = rows(tmp_path / "out")
    assert table[["status", "host", "restarts"]].values.tolist() == [["optimal", "one", 0]] * 6


def test_a_sweep_with_only_bad_nodes_ends_with_the_cause(hosts, tmp_path):
    bench = "bench", write_suite(tmp_path, ["instant"]), "--out", tmp_path / "out"
    with unable_to_install(hosts, "one"), unable_to_install(hosts, "two"):
        result = finish(hosts.popen("head", *COMMAND, *bench, "--address", hosts.address))
    last = result.stderr.splitlines()[-1]
    assert (result.returncode, last[:6]) == (1, "error:"), result.stderr
    assert "File exists" in last


def test_a_host_whose_link_is_cut_is_named_and_its_run_restarts(hosts, tmp_path):
    """It comes last, since the host does not come back."""
    job = submit(hosts, tmp_path, ["held"], seeds=[0, 1])
    wait_for(lambda: len(marks(tmp_path, "held")) == 2, job)
    hosts.cut("two")
    assert "restarting" not in read_until(job, f"{TWO} has been silent")
    read_until(job, f"died, on {TWO}; restarting")
    (tmp_path / "go").touch()
    result = finish(job)
    assert result.returncode == 0, result.stderr
    table = rows(tmp_path / "out").sort_values("restarts")
    assert table[["status", "host"]].values.tolist() == [["optimal", "one"]] * 2
    assert list(table.restarts) == [0, 1]
