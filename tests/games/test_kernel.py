"""The cache of compiled kernels never serves machine code that no longer matches its source."""

import os
import subprocess
import sys

import pytest

from tests.harness.running import REPO

CALLER = """
from callee import Pair, scaled
from games.kernel import kernel

@kernel
def total(pair):
    "A docstring."
    return scaled(pair.first) + pair.second
"""
CALLEE = """
from typing import NamedTuple
from games.kernel import kernel

FACTOR = 2

class Pair(NamedTuple):
    first: float
    second: float

@kernel
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE)
    return tmp_path


def call(folder, **settings):
    """The result, and whether the kernel came from the disk."""
    script = "from caller import *; print(total(Pair(1.0, 10.0)), len(total.stats.cache_hits))"
    env = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    env |= {"PYTHONPATH": str(REPO), "TEAMGAMES_CACHE": str(folder / "cache"), **settings}
    command = [sys.executable, "-B", "-c", script]
    value, hits = subprocess.check_output(command, cwd=folder, env=env, text=True).split()
    return float(value), hits == "1"


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_only_an_edit_that_changes_the_machine_code_compiles_again(folder):
    assert call(folder) == (12, False)
    edit(folder / "caller.py", "A docstring.", "Another docstring.")
    assert call(folder) == (12, True)
    edit(folder / "callee.py", "FACTOR * x", "FACTOR * x + 1")
    assert call(folder) == (13, False)
    edit(folder / "callee.py", "FACTOR = 2", "FACTOR = 3")
    assert call(folder) == (14, False)
    edit(folder / "callee.py", "first: float\n    second", "second: float\n    first")
    assert call(folder) == (32, False)


def test_nodes_with_different_cpus_each_load_their_own(folder):
    nodes = {"NUMBA_CPU_NAME": "generic"}, {}
    assert [call(folder, **node) for node in nodes] == [(12, False)] * 2
    assert [call(folder, **node) for node in nodes] == [(12, True)] * 2


def test_a_damaged_file_is_compiled_again(folder):
    call(folder)
    for path in (folder / "cache").iterdir():
        path.write_bytes(path.read_bytes()[:100])
    assert call(folder) == (12, False)
