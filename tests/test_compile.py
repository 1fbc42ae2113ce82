"""The first run: `teamgames compile`, kernels that run as Python, and what the user is told."""

import copy
import json
import os
import re
import subprocess
import sys
import threading
from importlib import import_module

import numpy as np
import pytest

from algorithms.runtime.compiling import compile_ahead
from algorithms.runtime.parallel import thread_count
from games.compilation.digest import functions_used
from games.compilation.dispatcher import Kernel
from games.kernel import kernel
from harness.rehearsals import everything
from harness.source import PACKAGES
from tests.harness.running import REPO, finish, read_until, start, status, teamgames

UNREACHED = """`teamgames compile` would not compile {}.
Add a tiny piece of work that calls each to `everything` in harness/rehearsals.py."""


def all_kernels():
    paths = [path for package in PACKAGES for path in (REPO / package).rglob("*.py")]
    names = [
        p.relative_to(REPO).with_suffix("").parts for p in paths if b"@kernel" in p.read_bytes()
    ]
    modules = [import_module(".".join(name).removesuffix(".__init__")) for name in names]
    return {value for each in modules for value in vars(each).values() if isinstance(value, Kernel)}


def rehearse_with(monkeypatch, call):
    """Make every rehearsal, with `call(kernel, *values)` for each call of a kernel from Python."""
    own = threading.local()

    def outermost(self, *values):
        if getattr(own, "inside", False):
            return self.py_func(*values)
        own.inside = True
        try:
            return call(self, *values)
        finally:
            own.inside = False

    monkeypatch.setattr(Kernel, "__call__", outermost)
    for rehearsal in everything():
        rehearsal()


def compiled(each, *values):
    return super(Kernel, each).__call__(*values)


def test_the_rehearsals_reach_every_kernel(monkeypatch):
    called = set()
    rehearse_with(monkeypatch, lambda each, *values: called.add(each) or compiled(each, *values))
    reached = set().union(*map(functions_used, called))
    missed = [f"{k.__module__}.{k.__name__}" for k in all_kernels() if k.py_func not in reached]
    assert not missed, UNREACHED.format(", ".join(sorted(missed)))


def leaves_of(value):
    return [x for item in value for x in leaves_of(item)] if isinstance(value, tuple) else [value]


@pytest.mark.slow
def test_each_kernel_gives_the_same_result_as_python(monkeypatch):
    """Small games rely on it. `np.empty` is filled, so that untouched entries compare equal."""
    calls, differing = {}, set()

    def both(each, *values):
        calls[each] = calls.get(each, 0) + 1
        if calls[each] > 3 or thread_count() > 1:  # other threads would change the arrays
            return compiled(each, *values)
        copies = copy.deepcopy(values)
        with monkeypatch.context() as patch:
            patch.setattr(np, "empty", lambda shape, dtype=float: np.full(shape, 113, dtype))
            plain = each.uncompiled(*copies)
        result = compiled(each, *values)
        for ours, theirs in zip(
            leaves_of((plain, copies)), leaves_of((result, values)), strict=True
        ):
            assert type(ours) is type(theirs), each.__name__
            if ours is not None and not (
                np.shape(ours) == np.shape(theirs)
                and (np.isclose(ours, theirs, 1e-4, 1e-7, True) | np.equal(ours, 113)).all()
            ):
                differing.add(each.__name__)
        return result

    rehearse_with(monkeypatch, both)
    assert len(calls) > 70
    assert not differing


@pytest.fixture
def cold(tmp_path):
    return {**os.environ, "TEAMGAMES_CACHE": str(tmp_path / "kernels")}


def test_a_first_small_solve_runs_uncompiled_and_says_so(cold, tmp_path):
    result = teamgames("solve", "kuhn", "--json", "--verbose", env=cold)
    solved = json.loads(result.stdout)
    assert (solved["status"], solved["lower"]) == ("optimal", pytest.approx(-1 / 24))
    assert "runs uncompiled; `teamgames compile`" in result.stderr
    assert not (tmp_path / "kernels").exists()
    total, *parts = map(float, re.findall(r"\d+\.\d+", split := result.stderr.splitlines()[-1]))
    assert "imports building compiling solving rechecking writing" in " ".join(
        re.findall(r"[a-z]{2,}", split)
    )
    assert solved["seconds"] < solved["total_seconds"] <= total + 0.001
    assert sum(parts) == pytest.approx(total, abs=0.01)


def test_numba_can_be_switched_off(cold, tmp_path):
    arguments = "solve", "kuhn", "--algorithm", "auto:exact=subset", "--json"
    result = teamgames(*arguments, env=cold | {"NUMBA_DISABLE_JIT": "1"})
    assert (json.loads(result.stdout)["lower"], result.stderr.count("compil")) == (
        pytest.approx(-1 / 24, abs=1e-6),
        0,
    )
    assert not (tmp_path / "kernels").exists()


@kernel
def _twice(x):
    return 2 * x


@pytest.mark.parametrize("cpus", [1, 2])
def test_compiling_ahead_counts_and_leaves_nothing_to_do(cpus, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("TEAMGAMES_CACHE", str(tmp_path))
    value, statuses = {1: 1.5, 2: 1j}[cpus], []
    assert compile_ahead([lambda: _twice(value)], cpus=cpus, on_status=statuses.append) == 1
    assert statuses[0] == "compiling kernels [--------------------] 0 of 1"
    assert f"compiling kernels, once, into {tmp_path}\n" in capsys.readouterr().err
    assert len(list(tmp_path.glob("_twice-*.entry"))) == 1
    assert compile_ahead([lambda: _twice(value)], cpus=cpus) == 0
    assert capsys.readouterr().err == ""


def test_compile_fails_where_nothing_can_be_written(cold, tmp_path):
    (tmp_path / "kernels").touch()
    result = teamgames("compile", env=cold)
    assert (result.returncode, "Traceback" in result.stderr) == (1, False)
    assert "Set TEAMGAMES_CACHE to a folder that you can write to" in result.stderr


@pytest.mark.slow
def test_a_first_sweep_compiles_before_its_runs_and_status_shows_it(cold, tmp_path):
    """The folder is relative, and the private Ray's daemons start in another."""
    (tmp_path / "one.toml").write_text('games = "kuhn:players=2"\nalgorithms = "cfr"\ngap = 0.01')
    env = cold | {"TEAMGAMES_CACHE": "kernels", "PYTHONPATH": str(REPO)}
    sweep = start("bench", "one.toml", "--out", "out", cwd=tmp_path, env=env)
    read_until(sweep, "compiling kernels, once")
    waited = set()
    while sweep.poll() is None and not any("compiling kernels [" in str(w) for w in waited):
        waited |= {each["waiting_for"] for each in status(tmp_path / "out")["sweeps"]}
    result = finish(sweep)
    assert result.returncode == 0, result.stderr
    assert any("compiling kernels [" in str(each) for each in waited)
    assert (result.stderr.count("compiled "), result.stderr.count("kernels, once")) == (1, 0)
    assert not (REPO / "kernels").exists()


SLOW_RUN = """
import time, teamgames
def slow(problem, context):
    for _ in range(8):
        time.sleep(0.1)
        context.report()
teamgames.solve("kuhn", slow)
"""


@pytest.mark.parametrize("setting", ["1", "0"])
def test_a_long_solve_in_python_shows_progress_on_a_terminal_unless_silenced(setting):
    ours, theirs = os.openpty()
    env = {**os.environ, "TEAMGAMES_PROGRESS": setting, "TERM": "xterm"}
    subprocess.run([sys.executable, "-c", SLOW_RUN], stderr=theirs, env=env, cwd=REPO, check=True)
    os.write(theirs, b"end")
    shown = os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)
    assert (b"s, iteration" in shown) == (setting == "1")


def test_a_notebook_gets_one_line_that_is_redrawn_and_a_pipe_gets_none(monkeypatch, capsys):
    exec(SLOW_RUN, {})
    assert "iteration" not in capsys.readouterr().err
    written = []
    members = {"write": written.append, "flush": lambda _: None, "__module__": "ipykernel.iostream"}
    monkeypatch.setattr(sys, "stderr", type("OutStream", (), members)())
    exec(SLOW_RUN, {})
    assert re.search(r"\r[\d.]+ s, iteration \d: \[\?, \?\]", "".join(written))
    assert "\n" not in "".join(written)
