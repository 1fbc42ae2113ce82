"""`ray job submit`, as docs/clusters.md shows it, to a head with a second node."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness.running import (
    PATIENCE,
    RAY,
    REPO,
    copy_checkout,
    marks,
    rows,
    wait_for,
    write_suite,
)


@pytest.fixture
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    copy_checkout(folder)
    return folder


def ray_job(cluster, folder, command, *arguments):
    line = [RAY, "job", command, "--address", cluster.dashboard, *arguments]
    return subprocess.run(line, cwd=folder, capture_output=True, text=True, timeout=PATIENCE)


def submit(cluster, folder, out, *options):
    bench = [sys.executable, "-m", "harness", "bench", "suite.toml", "--out", out]
    return ray_job(cluster, folder, "submit", "--working-dir", ".", *options, "--", *bench)


def test_a_job_outlasts_the_kill_of_its_actor(cluster, checkout, tmp_path):
    write_suite(checkout, ["counting"])
    with ThreadPoolExecutor(1) as thread:
        job = thread.submit(submit, cluster, checkout, tmp_path / "out")
        wait_for(lambda: marks(checkout, "counting") or job.done())
        for mark in marks(checkout, "counting"):
            os.kill(mark["pid"], signal.SIGKILL)
        (checkout / "go").touch()
    said = job.result().stdout
    assert job.result().returncode == 0, said
    (row,) = rows(tmp_path / "out").itertuples()
    assert (row.status, row.restarts) == ("optimal", 1)
    assert row.iterations == json.loads(row.details)["resumed_at"] + 1 > 1
    assert re.search(rf"died, on {row.host} \(.*\); restarting from its checkpoint", said)


@pytest.mark.slow
def test_a_job_uses_both_nodes_and_can_be_stopped_and_resumed(cluster, checkout, tmp_path):
    shutil.copy(REPO / "tests" / "data" / "team" / "2v1-1.efg", checkout / "mine.efg")
    suite = write_suite(checkout, ["instant", "held"], games="mine.efg", seeds=[0, 1])
    with suite.open("a") as file:
        file.write(
            '[[group]]\n[[group]]\nalgorithms = "unruly.py:spread"\nworkers = 2\nseeds = 0\n'
        )
    out = tmp_path / "out"

    assert submit(cluster, checkout, out, "--no-wait", "--submission-id", "first").returncode == 0
    wait_for(lambda: len(marks(checkout, "held")) == 2)
    assert len({mark["node"] for mark in marks(checkout, "held")}) == 2
    assert ray_job(cluster, checkout, "stop", "first").returncode == 0
    before = rows(out)
    assert sorted(before.algorithm) == ["unruly.py:instant"] * 2 + ["unruly.py:spread"]

    (checkout / "go").touch()
    result = submit(cluster, checkout, out)
    assert result.returncode == 0, result.stdout
    assert "2 of 5 runs to do" in result.stdout
    after = rows(out).set_index("algorithm")
    assert list(after.status) == ["optimal"] * 5
    assert set(before.attempt) < set(after.attempt)
    assert len(json.loads(after.details["unruly.py:spread"])["nodes"]) == 2
    assert "working_dir_files" in json.loads(after.details["unruly.py:held"].iloc[0])["code"]


@pytest.mark.slow
def test_a_job_with_a_relative_out_is_refused(cluster, checkout):
    result = submit(cluster, checkout, "results")
    assert result.returncode != 0
    assert "would be lost" in result.stdout
