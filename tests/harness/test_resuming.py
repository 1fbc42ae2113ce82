"""A whole command is killed, and goes on from its checkpoint file when it is given again."""

import errno
import json
import os
import signal
from dataclasses import replace

import pytest

from algorithms import solve
from algorithms.registry import choose
from algorithms.runtime.limits import Limits
from games import load
from games.errors import InputError
from harness.runs.checkpoint_file import CheckpointFile
from harness.runs.request import Case, Run
from harness.runs.resuming import SavedState
from harness.single import solve_here, solve_on_ray
from harness.source import code_digest
from harness.sweeps.suite import read_suite
from tests.harness.running import (
    finish,
    rows,
    start,
    teamgames,
    wait_for,
    write_suite,
    write_unruly,
)

RUN = Run(Case("kuhn", "kuhn", (3,)), choose("auto"), Limits())
SAVED = SavedState(b"state\n", b"best")


def saved_in(path):
    """The lengths of the two parts so far."""
    if not path.exists():
        return 0, 0
    _, header, rest = path.read_bytes().split(b"\n", 2)
    return (state := json.loads(header)["state bytes"]), len(rest) - state


def solved(run, path):
    return solve_here(run, run.case.problem(load("kuhn")), print, path).solution


def killed(command, path):
    process = start(*command)
    wait_for(lambda: all(saved_in(path)), process)
    process.kill()
    assert finish(process).returncode == -signal.SIGKILL


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_killed_solve_keeps_its_state_and_its_best_strategy(request, tmp_path, workers):
    write_unruly(tmp_path)
    path, out = tmp_path / "new folder" / "a [1].checkpoint", tmp_path / "solution.json"
    command = ["solve", "kuhn", "--algorithm", f"{tmp_path}/unruly.py:forgetful", "--json"]
    command += ["--checkpoint", path, "--out", out]
    if workers > 1:
        command += ["--workers", 2, "--address", request.getfixturevalue("cluster").address]
    killed(command, path)
    (tmp_path / "go").touch()
    result = teamgames(*command)
    found = json.loads(result.stdout)
    assert "going on from" in result.stderr
    assert found["iterations"] == found["details"]["resumed_at"] > 1
    assert found["seconds"] >= 1
    assert (found["upper"], found["lower_check"]) == (pytest.approx(9), "confirmed")
    assert json.loads(out.read_text())["team_strategy"]
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.slow
def test_a_killed_sweep_goes_on_with_its_run_in_flight(cluster, tmp_path):
    suite, folder = write_suite(tmp_path, ["forgetful"]), tmp_path / "checkpoints"
    command = ["bench", suite, "--out", tmp_path / "out", "--checkpoints", folder]
    command += ["--address", cluster.address]
    (run_id,) = read_suite(suite).runs
    killed(command, folder / f"{run_id}.checkpoint")
    (tmp_path / "go").touch()
    result = teamgames(*command)
    assert result.returncode == 0, result.stderr
    (row,) = rows(tmp_path / "out").itertuples()
    assert row.iterations == json.loads(row.details)["resumed_at"] > 1
    assert (row.restarts, row.upper, row.recheck) == (1, pytest.approx(9), "passed")
    assert not list(folder.iterdir())


@pytest.mark.slow
def test_auto_is_killed_and_then_finishes(tmp_path):
    write_unruly(tmp_path)
    path, game = tmp_path / "checkpoint", "leduc:ranks=2"
    command = ["solve", game, "--algorithm", f"{tmp_path}/unruly.py:stalling", "--json"]
    killed([*command, "--checkpoint", path], path)
    (tmp_path / "go").touch()
    resumed = json.loads(teamgames(*command, "--checkpoint", path).stdout)
    assert (resumed["status"], resumed["upper_check"]) == ("optimal", "confirmed")
    assert resumed["lower"] == pytest.approx(solve(load(game)).lower, abs=1e-6)
    assert resumed["details"]["began_at"] == 3


@pytest.mark.parametrize("algorithm", ["auto", "dag-lp", "iaramdt"])
def test_a_solve_that_has_finished_gives_its_answer_again(tmp_path, algorithm):
    run = replace(RUN, choice=choose(algorithm), limits=Limits(gap=0.2))
    first, again = (solved(run, tmp_path / "checkpoint") for _ in range(2))
    for name in ("status", "lower", "upper", "iterations", "lower_check", "upper_check"):
        assert getattr(again, name) == getattr(first, name)
    assert (first.status, len(again.trace)) == ("optimal", 1)


def test_the_limits_may_change_and_the_rest_may_not(tmp_path):
    CheckpointFile(path := tmp_path / "checkpoint", RUN, print).write(SAVED)
    longer = replace(RUN, limits=Limits(time_limit=9, memory_limit=10**9), workers=2)
    assert CheckpointFile(path, longer, print).read() == SAVED
    others = {
        "game": replace(RUN, case=Case("kuhn", "leduc", (3,))),
        "opponent": replace(RUN, case=Case("kuhn", "kuhn", (1,))),
        "algorithm": replace(RUN, choice=choose("dag-lp")),
        "concept": replace(RUN, choice=choose("auto", "tme")),
        "gap and seed": replace(RUN, limits=Limits(gap=1e-3), seed=1),
    }
    for name, other in others.items():
        with pytest.raises(InputError, match=f"is for another {name}; it is left as it is"):
            solve_on_ray(other, None, None, path)
    assert CheckpointFile(path, RUN, print).read() == SAVED


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[:-1], "is damaged"),
        (lambda data: data[:40], "is damaged"),
        (lambda data: data.replace(b"best", b"bent"), "is damaged"),
        (lambda data: data.replace(code_digest().encode(), b"0"), "another version of teamgames"),
        (lambda data: b"my thesis", "is not a teamgames checkpoint"),
    ],
)
def test_an_unfit_file_is_refused_by_solve_and_set_aside_by_a_sweep(tmp_path, spoil, message):
    file = CheckpointFile(path := tmp_path / "checkpoint", RUN, (said := []).append)
    file.write(SAVED)
    path.write_bytes(spoilt := spoil(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        solved(RUN, path)
    assert file.read_or_set_aside() == SavedState()
    (aside,), (line,) = tmp_path.iterdir(), said
    assert (aside.suffix, aside.read_bytes()) == (".old", spoilt)
    assert message in line


def test_a_full_disk_is_one_warning_and_keeps_the_last_checkpoint(tmp_path, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / ".checkpoint.123.draft").write_text("left by a kill")
    file = CheckpointFile(tmp_path / "checkpoint", RUN, (said := []).append)
    file.write(SAVED)
    monkeypatch.setattr(os, "fsync", no_space)
    for state in b"new", b"newer":
        file.write(SavedState(state))
    assert (file.read(), list(tmp_path.iterdir())) == (SAVED, [file.path])
    assert ["No space left" in line for line in said] == [True]
