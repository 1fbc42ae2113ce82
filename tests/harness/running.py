"""Run the command as a user would, on suites of well and badly behaved algorithms."""

import json
import os
import select
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
from typer.testing import CliRunner

from harness.cli.app import app
from harness.source import PACKAGES

REPO = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "harness"]
RAY = Path(sys.executable).with_name("ray")
PATIENCE = 600  # seconds: only a hang takes this long, however loaded the machine is


def start(*arguments, **options):
    options = {"cwd": REPO, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], text=True, **options)


def finish(process):
    try:
        out, err = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def teamgames(*arguments, **options):
    return finish(start(*arguments, **options))


def read_until(process, words):
    """Its standard error so far, up to the line that has `words`. Nothing more is taken."""
    said = b""
    while not (said.endswith(b"\n") and words.encode() in said):
        assert select.select([process.stderr], [], [], PATIENCE)[0], said
        said += (byte := os.read(process.stderr.fileno(), 1))
        assert byte, said
    return said.decode()


def status(out):
    result = CliRunner().invoke(app, ["status", str(out), "--json"], catch_exceptions=False)
    assert result.exit_code == 0
    return json.loads(result.stdout)


def without_ray_settings():
    return {k: v for k, v in os.environ.items() if not k.startswith(("RAY_", "TEAMGAMES_"))}


def copy_checkout(folder):
    for package in PACKAGES:
        shutil.copytree(REPO / package, folder / package, ignore=shutil.ignore_patterns("__py*"))


def write_unruly(folder):
    """Copy the test algorithms to `folder`, where they will also leave their marks."""
    source = Path(__file__).with_name("unruly.py").read_text()
    (folder / "unruly.py").write_text(source.replace("Path.cwd()", f"Path({str(folder)!r})"))


def write_suite(folder, unruly=(), algorithms=(), games="kuhn", **keys):
    write_unruly(folder)
    names = [*(f"unruly.py:{name}" for name in unruly), *algorithms]
    keys = {"games": games, "algorithms": names, **keys}
    path = folder / "suite.toml"
    path.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))
    return path


def rows(out, table="runs"):
    """As a user reads them, with nothing removed."""
    return pd.read_parquet(Path(out, table))


def wait_for(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


def marks(folder, name):
    """What the algorithms have marked as `name`: the process and the node of each."""
    return [json.loads(path.read_text()) for path in folder.glob(f"{name}.*.mark")]
