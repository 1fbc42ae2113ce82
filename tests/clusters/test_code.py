"""The code that runs is the code that was sent, and each row says which code that was."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from harness.source import PACKAGES, code_digest
from tests.harness.running import COMMAND, PATIENCE, REPO, rows, write_suite


@pytest.fixture
def checkout(tmp_path):
    for package in PACKAGES:
        ignore = shutil.ignore_patterns("*.pyc")
        shutil.copytree(REPO / package, tmp_path / "checkout" / package, ignore=ignore)
    return tmp_path / "checkout"


def make_older(checkout):
    path = checkout / "harness" / "machine.py"
    path.write_text(path.read_text() + 'VERSION = "older"\n')


def run(command, **options):
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert result.returncode == 0, result.stderr
    return result


def test_the_digest_changes_with_the_code_and_with_nothing_else(checkout):
    command = [sys.executable, "-c", "from harness.source import *; print(code_digest())"]
    path = checkout / "games" / "model.py"
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    (checkout / "games" / ".#model.py").symlink_to("an editor's lock")
    assert run(command, cwd=checkout).stdout.strip() == code_digest()
    make_older(checkout)
    assert run(command, cwd=checkout).stdout.strip() != code_digest()


@pytest.mark.slow
def test_an_older_checkout_at_the_drivers_path_is_not_run(cluster, checkout, tmp_path):
    """Only the driver sees the present code at that path, through a mount of its own."""
    if not shutil.which("unshare") or subprocess.run(["unshare", "-m", "true"]).returncode:
        pytest.skip("this user may not make mounts")
    make_older(checkout)
    script = 'mount --bind "$1" "$2" && cd "$2" && shift 2 && exec "$@"'
    bench = "bench", write_suite(tmp_path, ["instant"]), "--out", tmp_path / "out"
    driver = [*COMMAND, *bench, "--address", cluster.address]
    run(["unshare", "-m", "sh", "-c", script, "sh", REPO, checkout, *driver])
    (row,) = rows(tmp_path / "out").itertuples()
    assert row.version != "older"
    assert row.code_digest == code_digest()


@pytest.mark.slow
def test_other_code_on_a_ray_that_the_program_joined_is_told_of(cluster, checkout, tmp_path):
    make_older(checkout)
    script = """import os, sys, ray, harness.sweeps.sweep
os.chdir(sys.argv[1])
ray.init(sys.argv[2])
harness.bench(*sys.argv[3:])"""
    arguments = checkout, cluster.address, write_suite(tmp_path, ["instant"]), tmp_path / "out"
    env = {**os.environ, "PYTHONPATH": str(REPO)}
    result = run([sys.executable, "-Pc", script, *arguments], env=env)
    (row,) = rows(tmp_path / "out").itertuples()
    assert json.loads(row.details)["code"].startswith(str(checkout))
    assert (
        f"with the digest {row.code_digest}, and this process runs {code_digest()}" in result.stderr
    )
