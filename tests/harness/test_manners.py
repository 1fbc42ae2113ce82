"""Ctrl-C, and a Ray that does not start, give one line. Standard output is for results."""

import os
import random
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from tests.harness.running import (
    PATIENCE,
    REPO,
    finish,
    read_until,
    start,
    teamgames,
    without_ray_settings,
    write_suite,
)

AT_IMPORT = """
import os, runpy, signal, sys
module = sys.argv.pop(1)
def press(event, arguments):
    if event == "import" and arguments[0] == module:
        os.kill(os.getpid(), signal.SIGINT)
sys.addaudithook(press)
runpy.run_module("harness", run_name="__main__", alter_sys=True)
"""
PROGRESS = ("runs to do", "runs done", "starting Ray", ": optimal")


def beyond_progress(text):
    return [line for line in text.splitlines() if not any(words in line for words in PROGRESS)]


@pytest.mark.bulk(1)
@pytest.mark.parametrize("module", ["pyarrow.lib", "numpy", "ray._raylet"])
def test_ctrl_c_during_an_import(cluster, tmp_path, module):
    bench = ["bench", write_suite(tmp_path, ["held"]), "--out", tmp_path / "out"]
    command = [sys.executable, "-c", AT_IMPORT, module, *bench, "--address", cluster.address]
    result = subprocess.run(command, cwd=REPO, capture_output=True, text=True, timeout=PATIENCE)
    (line,) = beyond_progress(result.stderr)
    assert (result.returncode, result.stdout, line[:11]) == (130, "", "interrupted")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_ctrl_c_while_a_private_ray_starts(tmp_path, seed):
    """As at a terminal, the whole process group gets it. Every other time it is pressed twice."""
    suite, rng = write_suite(tmp_path, ["held"]), random.Random(seed)
    options = {"env": without_ray_settings(), "process_group": 0}
    sweep = start("bench", suite, "--out", tmp_path / "out", **options)
    read_until(sweep, "runs to do")
    for pause in (1.5 * (seed + rng.random()), rng.random() / 2)[: 1 + seed % 2]:
        time.sleep(pause)
        os.killpg(sweep.pid, signal.SIGINT)
    result = finish(sweep)
    (line,) = beyond_progress(result.stderr)
    assert (result.returncode, result.stdout) == (130, "")
    assert "run the same command again" in line


def with_a_crash(folder, daemon=None, **settings):
    """A sweep on a private Ray, whose first `daemon` is killed as soon as it is there."""
    env = without_ray_settings() | settings
    sweep = start("bench", write_suite(folder, ["instant"]), "--out", folder / "out", env=env)
    while daemon and sweep.poll() is None:
        time.sleep(0.01)
        with suppress(psutil.Error):
            if found := [p for p in psutil.Process(sweep.pid).children() if p.name() == daemon]:
                found[0].kill()
                break
    return finish(sweep)


@pytest.mark.slow
@pytest.mark.parametrize("daemon", ["raylet", "gcs_server"])
def test_a_start_that_times_out_is_tried_again(tmp_path, daemon):
    result = with_a_crash(tmp_path, daemon)
    assert result.returncode == 0, result.stderr
    assert "starting Ray timed out; trying again" in result.stderr


def test_a_ray_that_does_not_start(tmp_path):
    result = with_a_crash(tmp_path, RAY_OVERRIDE_RESOURCES="not JSON")
    lines = beyond_progress(result.stderr)
    assert (result.returncode, result.stdout, len(lines)) == (1, "", 1), result.stderr
    assert lines[0].startswith("error: Ray did not start: ")


@pytest.mark.slow
def test_a_wrong_token_is_one_line(cluster):
    env = {**os.environ, "RAY_AUTH_TOKEN": "0" * 64}
    result = teamgames("solve", "kuhn", "--address", cluster.address, env=env)
    (line,) = beyond_progress(result.stderr)
    assert (result.returncode, result.stdout) == (2, "")
    assert "token" in line


@pytest.mark.slow
def test_a_program_that_sweeps_keeps_its_standard_output(cluster, tmp_path):
    script = (
        "import sys, harness; harness.bench(*sys.argv[1:3], address=sys.argv[3]); print('mine')"
    )
    arguments = write_suite(tmp_path, ["instant", "dies"]), tmp_path / "out", cluster.address
    command = [sys.executable, "-c", script, *arguments]
    result = subprocess.run(command, cwd=REPO, capture_output=True, text=True, timeout=PATIENCE)
    assert result.stdout == "mine\n"
    assert "chatter" in result.stderr
