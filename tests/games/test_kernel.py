"""The cache of compiled kernels never serves machine code that no longer matches its source."""

import os
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from games.compilation import cache
from games.kernel import kernel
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
COUNTING = (
    "from caller import *; from numba.core import event; "
    "event.register('numba:compile', seen := event.RecordingListener())"
)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE)
    return tmp_path


def call(folder, **settings):
    """The result, and whether the kernel came from the disk."""
    script = f"{COUNTING}; print(total(Pair(1.0, 10.0)), len(seen.buffer))"
    value, events = start(folder, script, **settings).communicate()[0].split()
    return float(value), events == "0"


def start(folder, script, **settings):
    env = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    env |= {"PYTHONPATH": str(REPO), "TEAMGAMES_CACHE": str(folder / "cache"), **settings}
    command, pipe = [sys.executable, "-B", "-c", script], subprocess.PIPE
    return subprocess.Popen(command, cwd=folder, env=env, text=True, stdout=pipe)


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


@pytest.mark.slow
def test_nodes_with_different_cpus_each_load_their_own(folder):
    nodes = {"NUMBA_CPU_NAME": "generic"}, {}
    assert [call(folder, **node) for node in nodes] == [(12, False)] * 2
    assert [call(folder, **node) for node in nodes] == [(12, True)] * 2


@pytest.fixture
def empty(tmp_path, monkeypatch):
    monkeypatch.setenv("TEAMGAMES_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize("damage", [lambda b: b[:-1], lambda b: b[:-5] + b"x" + b[-4:]])
def test_a_damaged_file_is_made_again(empty, damage):
    cache.write("name.entry", "a first value")
    (empty / "name.entry").write_bytes(damage((empty / "name.entry").read_bytes()))
    assert cache.read_or_make("name.entry", lambda: "second") == "second"
    assert cache.read("name.entry") == "second"


def test_a_file_that_two_want_at_once_is_made_once(empty):
    made, making = [], threading.Event()

    def make():
        made.append(True)
        making.set()
        time.sleep(0.2)
        return len(made)

    with ThreadPoolExecutor(1) as other:
        first = other.submit(cache.read_or_make, "name.entry", make)
        making.wait()
        assert (cache.read_or_make("name.entry", make), first.result()) == (1, 1)
    assert [path.name for path in empty.iterdir()] == ["name.entry"]


def test_only_our_own_unused_files_are_pruned(empty):
    old, used, new = (f"{name}-{'0' * 24}.entry" for name in ("old", "used", "new"))
    for name in (old, used, new, "theirs.nbi"):
        cache.write(name, 1)
        if name != new:
            os.utime(empty / name, (0, time.time() - (cache.UNUSED_DAYS + 1) * 24 * 3600))
    cache.read(used)
    cache.prune()
    assert {path.name for path in empty.iterdir()} == {used, new, "theirs.nbi"}


def test_with_nowhere_to_write_a_kernel_runs_and_warns_once(empty, caplog):
    empty.write_text("a file, where the folder should be")
    assert kernel(lambda x: x + 1)(1) == 2
    assert caplog.text.count("Set TEAMGAMES_CACHE to a folder that you can write to") == 1


def test_a_callee_is_compiled_once_for_every_width_and_literal(empty):
    double = kernel(lambda x: 2 * x)
    caller = kernel(lambda small: double(small[0]) + double(1) + double(2) + double(len(small)))
    assert (caller(np.array([2**30], np.int32)), double(np.int32(4))) == (2**31 + 8, 8)
    assert len(list(empty.glob("*.body"))) == 2


@kernel
def _new(values):
    return values + 1.0


@kernel
def _view(values):
    return values[1:]


@kernel
def _borrows(values):
    return values[1:][0]


@kernel
def _holds_a_callees_array(values):
    return _borrows(_new(values)) + _view(values)[0]


def test_only_a_kernel_that_borrows_goes_without_reference_counts(empty):
    values = np.arange(3.0)
    references = sys.getrefcount(values)
    assert (_holds_a_callees_array(values), _borrows(values)) == (3.0, 1.0)
    assert list(_view(values)) == [1.0, 2.0]
    assert sys.getrefcount(values) == references
    for each in (_new, _view, _borrows, _holds_a_callees_array):
        code = str(each._body((numba.typeof(values),)).library()._final_module)
        assert bool(re.search(r"call void @NRT_(in|de)cref", code)) == (each is not _borrows)


def test_numba_still_compiles_a_users_own_function_afterwards(empty):
    """It reuses the `np.zeros` that the kernel left unoptimised."""
    assert kernel(lambda size: len(np.zeros(size, np.int16)))(3) == 3
    assert list(numba.njit(lambda size: np.zeros(size, np.int16), error_model="numpy")(2)) == [0, 0]
