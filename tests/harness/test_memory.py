"""Real control groups, and Ray's real memory monitor."""

import json
import os
import subprocess
import sys
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest

from tests.harness.running import (
    finish,
    marks,
    read_until,
    rows,
    start,
    teamgames,
    wait_for,
    without_ray_settings,
    write_suite,
)

needs_two_cpus = pytest.mark.skipif(os.cpu_count() < 2, reason="there is only one CPU")


@contextmanager
def confined(controller, limits):
    """Yields options that start a command a level below a new group, which has `limits`."""
    listed = Path("/proc/self/cgroup")
    lines = listed.read_text().splitlines() if listed.exists() else []
    paths = {
        kind: path
        for _, kinds, path in (n.split(":", 2) for n in lines)
        for kind in kinds.split(",")
    }
    own = f"{controller}{paths[controller]}" if controller in paths else paths.get("", "/none")
    job = Path(f"/sys/fs/cgroup/{own}", f"teamgames-test-{uuid.uuid4().hex[:8]}")
    with ExitStack() as stack:
        try:
            for group in (job, task := job / "task"):
                group.mkdir()
                stack.callback(group.rmdir)
            (name,) = (name for name in limits if (job / name).exists())
            (job / name).write_text(limits[name])
        except (OSError, ValueError):
            pytest.skip("this user may not make control groups")
        stack.callback(wait_for, lambda: not (task / "cgroup.procs").read_text())
        enter = (task / "cgroup.procs").write_text
        yield {"preexec_fn": lambda: enter("0"), "env": without_ray_settings()}


def memory_of(size):
    return confined("memory", dict.fromkeys(["memory.max", "memory.limit_in_bytes"], str(size)))


@pytest.mark.bulk(1)
@pytest.mark.parametrize("limit", [[], ["--memory-limit", "8GB"]], ids=["default", "too high"])
def test_the_limit_fits_a_container(tmp_path, limit):
    write_suite(tmp_path)
    algorithm = f"{tmp_path}/unruly.py:measured"
    with memory_of(2 * 10**9) as options:
        result = teamgames("solve", "kuhn", "--algorithm", algorithm, "--json", *limit, **options)
    assert 1e9 < json.loads(result.stdout)["details"]["memory_limit"] < 2e9


@needs_two_cpus
def test_a_private_ray_has_only_the_cpus_of_its_quota():
    with confined("cpu", {"cpu.max": "150000 100000", "cpu.cfs_quota_us": "150000"}) as options:
        result = teamgames("solve", "kuhn", "--workers", 2, "--address", "local", **options)
    assert result.returncode == 2
    assert "there are only 1" in result.stderr


@pytest.mark.slow
@needs_two_cpus
def test_runs_that_take_all_they_may_fit_a_container_together(tmp_path):
    suite = write_suite(tmp_path, ["greedy"], seeds=[0, 1])
    with suite.open("a") as file:
        file.write('[[group]]\n[[group]]\nalgorithms = "unruly.py:greedy_tasks"\n')
        file.write("workers = 2\nseeds = 0\n")
    with memory_of(4 * 10**9) as options:
        result = teamgames("bench", suite, "--out", tmp_path / "out", **options)
    assert result.returncode == 0, result.stderr
    table = rows(tmp_path / "out")
    assert (list(table.status), list(table.restarts)) == (["memory_limit"] * 3, [0] * 3)
    assert all("its share of the node" in message for message in table.message)
    assert table[table.workers == 1].peak_memory_mb.sum() < 3200


def monitor_at(headroom):
    """An environment in which Ray kills workers once the machine has `headroom` more in use."""
    memory = psutil.virtual_memory()
    if memory.available < 3 * headroom:
        pytest.skip("too little memory is free")
    threshold = (memory.total - memory.available + headroom) / memory.total
    return {**without_ray_settings(), "RAY_memory_usage_threshold": str(threshold)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "mark", "workers"),
    [("held", "held", 1), pytest.param("held_task", "task", 2, marks=needs_two_cpus)],
)
def test_a_bystander_that_the_memory_monitor_kills_is_made_again(tmp_path, name, mark, workers):
    suite = write_suite(tmp_path, [name], workers=workers)
    sweep = start("bench", suite, "--out", tmp_path / "out", env=monitor_at(4e9))
    wait_for(lambda: marks(tmp_path, mark), sweep)
    hog = [sys.executable, "-c", "hoard = b'x' * 6 * 10**9; input()"]
    with subprocess.Popen(hog, stdin=subprocess.PIPE) as other_work:
        try:
            read_until(sweep, "other work filled its node's memory")
        finally:
            other_work.kill()
    (tmp_path / "go").touch()
    result = finish(sweep)
    (row,) = rows(tmp_path / "out").itertuples()
    assert (result.returncode, row.status) == (0, "optimal"), result.stderr
    assert row.restarts >= 1
