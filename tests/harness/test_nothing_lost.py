"""A result outlasts a signal, and an output that is closed or full."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import highspy
import pytest

import teamgames
from tests.harness.running import (
    COMMAND,
    PATIENCE,
    REPO,
    finish,
    marks,
    rows,
    start,
    wait_for,
    without_ray_settings,
    write_suite,
)

# It presses Ctrl-C as each of these functions is entered.
PRESSING = """
import os, runpy, signal, sys
def press(frame, event, _):
    if event == "call" and frame.f_code.co_name in ("_mark", "_built", "recheck", "dumps"):
        os.kill(os.getpid(), signal.SIGINT)
import harness.single
execute = harness.single.execute
harness.single.execute = lambda *arguments: (sys.setprofile(press), execute(*arguments))[1]
runpy.run_module("harness", run_name="__main__", alter_sys=True)
"""


def patient_solve(folder):
    write_suite(folder)
    algorithm = f"{folder}/unruly.py:patient"
    return "solve", "kuhn", "--algorithm", algorithm, "--out", folder / "out.json", "--json"


def check_interrupted(result, folder):
    assert (result.returncode, "Traceback" in result.stderr) == (3, False), result.stderr
    written = json.loads((folder / "out.json").read_text())
    assert written["team_strategy"]
    assert written["stop_reason"] == json.loads(result.stdout)["stop_reason"] == "interrupted"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize(
    ("redirection", "code", "said"),
    [
        ("| true", 0, ""),
        ("> /dev/full", 1, "error: cannot write to standard output: No space left on device"),
        pytest.param(">&- 2>&-", 0, "", marks=pytest.mark.slow),
        pytest.param("2> /dev/full", 0, "", marks=pytest.mark.slow),
    ],
)
def test_the_file_is_written_whatever_becomes_of_the_output(tmp_path, redirection, code, said):
    solve = [*COMMAND, "solve", "kuhn", "--algorithm", "dag-lp", "--out", tmp_path / "out.json"]
    shell = ["bash", "-o", "pipefail", "-c", f'"$@" {redirection}', "-", *solve]
    result = subprocess.run(shell, cwd=REPO, capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == code
    assert result.stderr.strip().endswith(said)
    assert "Error" not in result.stderr
    assert json.loads((tmp_path / "out.json").read_text())["lower"] == pytest.approx(-1 / 24)


def test_sigterm_keeps_the_strategy_even_in_a_background_job(tmp_path):
    ignore_ctrl_c = lambda: signal.signal(signal.SIGINT, signal.SIG_IGN)  # noqa: E731
    solve = start(*patient_solve(tmp_path), preexec_fn=ignore_ctrl_c)
    wait_for(lambda: marks(tmp_path, "patient"), solve)
    solve.terminate()
    check_interrupted(finish(solve), tmp_path)


def test_further_ctrl_cs_do_not_lose_the_result(tmp_path):
    command = [sys.executable, "-c", PRESSING, *patient_solve(tmp_path)]
    result = subprocess.run(command, cwd=REPO, capture_output=True, text=True, timeout=PATIENCE)
    check_interrupted(result, tmp_path)


@pytest.mark.slow
def test_sigterm_to_every_process_of_a_solve_on_ray_keeps_the_strategy(tmp_path):
    options = {"env": without_ray_settings(), "process_group": 0}
    solve = start(*patient_solve(tmp_path), "--address", "local", **options)
    worker = wait_for(lambda: marks(tmp_path, "patient"), solve)[0]["pid"]
    os.kill(worker, signal.SIGTERM)  # Ray gives it a process group of its own
    os.killpg(solve.pid, signal.SIGTERM)
    check_interrupted(finish(solve), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("send", [os.kill, os.killpg])
def test_sigterm_ends_a_sweep_as_ctrl_c_does(tmp_path, send):
    suite, out = write_suite(tmp_path, ["instant", "held"]), tmp_path / "out"
    sweep = start("bench", suite, "--out", out, env=without_ray_settings(), process_group=0)
    wait_for(lambda: marks(tmp_path, "held") and len(rows(out)), sweep)
    send(sweep.pid, signal.SIGTERM)
    send(sweep.pid, signal.SIGTERM)
    result = finish(sweep)
    assert (result.returncode, result.stdout, "Traceback" in result.stderr) == (130, "", False)
    advice = "interrupted with 1 of 2 runs saved; run the same command again to go on"
    assert result.stderr.splitlines()[-1] == advice


def test_a_solve_leaves_the_users_own_highs_models_working():
    def solve_on_two_threads():
        model = highspy.Highs()
        model.setOptionValue("output_flag", False)
        model.setOptionValue("threads", 2)
        model.minimize(model.addVariable(lb=1, ub=3))
        return model.getModelStatus()

    for _ in range(2):
        assert teamgames.solve("kuhn", "dag-lp").status == "optimal"
        assert solve_on_two_threads() == highspy.HighsModelStatus.kOptimal
