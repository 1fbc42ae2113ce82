"""The commands of docs/clusters.md, from nothing to a finished job."""

import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from clusters.local import loopback
from clusters.reaper import end
from harness.source import PACKAGES
from tests.clusters.autoscaled import in_session
from tests.harness.running import PATIENCE, REPO, rows


def first_job():
    section = (REPO / "docs" / "clusters.md").read_text().partition("## A first job")[2]
    return re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1]


@pytest.mark.slow
def test_the_first_job_runs_as_written(tmp_path):
    commands = first_job()
    assert "ray stop" not in commands  # which would end every Ray of this user
    try:
        for port in (6379, 8265):
            socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        pytest.skip("Ray's usual ports are taken")
    for package in PACKAGES:
        shutil.copytree(REPO / package, tmp_path / package, ignore=shutil.ignore_patterns("__py*"))
    with loopback() as home, (log := tmp_path / "log").open("w") as file:
        env = {k: v for k, v in os.environ.items() if not k.startswith("RAY_AUTH")}
        path = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"
        env |= {"HOME": str(home), "RAY_TMPDIR": str(home), "PATH": path}
        options = {"cwd": tmp_path, "stdout": file, "stderr": file, "start_new_session": True}
        shell = subprocess.Popen(["bash", "-ec", commands], env=env, **options)
        try:
            assert shell.wait(2 * PATIENCE) == 0, log.read_text()
        finally:
            end(in_session(shell.pid))
        assert list(rows(home / "results" / "quick").status) == ["optimal"] * 26
        assert re.search(r"^done +26$", log.read_text(), re.MULTILINE)
        assert (home / ".ray" / "auth_token").read_text().strip() not in log.read_text()
