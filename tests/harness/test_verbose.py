"""`solve --verbose` shows an algorithm's log, wherever the algorithm runs."""

import json
import re

import pytest

import teamgames
from algorithms import Context
from tests.harness import running

LINE = re.compile(r"^ *\d+\.\d{3} s  (.*)$", re.MULTILINE)
TALKATIVE = """
def talk(problem, context):
    for number in range(300):
        context.log(f"[bold]line {number}")
"""


def talk(problem, context):
    context.log(f"verbose is {context.verbose}")


def test_python_logs_only_if_asked(capsys):
    teamgames.solve("kuhn", talk)
    assert capsys.readouterr() == ("", "")
    teamgames.solve("kuhn", talk, verbose=True)
    out, err = capsys.readouterr()
    assert (out, LINE.findall(err)[1:]) == ("", ["verbose is True", "stopped: iterations"])


def test_logging_is_off_the_clock():
    running_then = []
    context = Context(on_log=lambda _: running_then.append(context.clock.running))
    context.log("anything")
    assert (running_then, context.clock.running) == ([False], True)


def test_the_command_logs_every_line_in_order(tmp_path):
    check_the_log(tmp_path)


@pytest.mark.slow
def test_a_run_on_ray_logs_every_line_in_order(tmp_path, cluster):
    check_the_log(tmp_path, "--workers", 2, "--address", cluster.address)


def check_the_log(tmp_path, *where):
    (path := tmp_path / "talkative.py").write_text(TALKATIVE)
    options = "--algorithm", f"{path}:talk", *where, "--verbose", "--json"
    result = running.teamgames("solve", "kuhn", *options)
    assert json.loads(result.stdout)["stop_reason"] == "iterations"
    lines = [f"[bold]line {number}" for number in range(300)]
    assert LINE.findall(result.stderr)[1:] == [*lines, "stopped: iterations"]
