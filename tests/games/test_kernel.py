"""Nodes with different CPUs share the folder that kernels are cached in."""

import os
import subprocess
import sys

from tests.harness.running import REPO

SOURCE = """
from games.kernel import kernel

@kernel
def double(x):
    return 2 * x
"""


def call(folder, cpu, argument):
    """The result, and whether the kernel came from the disk."""
    script = f"from loop import double; print(double({argument}), len(double.stats.cache_hits))"
    env = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    env |= {"PYTHONPATH": str(REPO)} | ({"NUMBA_CPU_NAME": cpu} if cpu else {})
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, cwd=folder, env=env, text=True).split()


def test_two_nodes_that_compile_at_once_each_load_their_own(tmp_path):
    (tmp_path / "loop.py").write_text(SOURCE)
    assert call(tmp_path, "generic", 1.25) == ["2.5", "0"]
    files = {path: path.read_bytes() for path in tmp_path.glob("__pycache__/*.nb?")}
    indexes = [path for path in files if path.suffix == ".nbi"]
    for path in indexes:  # the second node looks before the first has written
        path.unlink()
    assert call(tmp_path, None, 1.25) == ["2.5", "0"]
    for path in indexes:  # and the first node's index lands last
        path.write_bytes(files[path])
    assert {path: path.read_bytes() for path in files} == files
    assert [call(tmp_path, cpu, 1.25) for cpu in ("generic", None)] == [["2.5", "1"]] * 2
