"""Input as people have it, through the commands and suites."""

import pytest
from typer.testing import CliRunner

from algorithms.runtime.limits import Limits
from games import InputError, load
from harness.cli.app import app
from harness.sweeps.suite import read_suite
from tests.harness.running import teamgames

CRASHING = "openspiel:universal_poker(numPlayers=3)"


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize(
    ("given", "seconds"),
    [
        (5, 5),
        ("5", 5),
        ("1e3", 1000),
        ("90s", 90),
        ("10m", 600),
        ("1.5 H", 5400),
        ("1h 30min", 5400),
        ("inf", None),
    ],
)
def test_time_limits_take_units(given, seconds):
    assert Limits.of(0, given, None).time_limit == seconds


@pytest.mark.parametrize("given", ["", "0m", "-1m", "10ms", "m", "nan", "1m1h", "1,5h", True])
def test_bad_time_limits(given):
    with pytest.raises(InputError, match="such as 90s, 10m"):
        Limits.of(0, given, None)


def test_a_suites_runs_do_not_depend_on_the_unit_of_time(tmp_path):
    for name, limit in (("a", "600"), ("b", '"10m"')):
        (tmp_path / f"{name}.toml").write_text(f'games = "kuhn"\ntime_limit = {limit}')
    assert (
        read_suite(tmp_path / "a.toml").runs.keys() == read_suite(tmp_path / "b.toml").runs.keys()
    )


def test_a_string_that_crashes_openspiel_is_bad_input(tmp_path):
    pytest.importorskip("pyspiel")
    result = teamgames("solve", CRASHING)
    (message,) = result.stderr.splitlines()
    assert (result.returncode, "stack sizes" in message) == (2, True)
    (tmp_path / "suite.toml").write_text(f'games = ["kuhn", "{CRASHING}"]')
    with pytest.raises(InputError, match="stack sizes"):
        read_suite(tmp_path / "suite.toml")


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("seat,card,round1,board,opponent_card\n1,Q,check bet call,K,J\n", "round2"),
        ("seat,card,round1,round2,opponent_card\n1,Q,bet call,check check,J\n", "board"),
    ],
)
def test_counter_names_a_missing_column(text, column, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=f"line 2: the log has no {column} column"):
        command("counter", tmp_path / "log.csv")


def test_export_writes_a_game_file_and_spares_other_files(tmp_path):
    for spec in ("secret:size=2", "secret:size=3"):
        assert command("export", spec, tmp_path / "secret.game").exit_code == 0
    assert (tmp_path / "secret.game").read_text().startswith("# Game: secret:size=3\n")
    assert load(tmp_path / "secret.game").leaves == 81
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="will not overwrite"):
        command("export", "kuhn", tmp_path / "notes.txt")


def test_solve_takes_minutes():
    result = command("solve", "kuhn", "--time-limit", "10m")
    assert (result.exit_code, "optimal" in result.stdout) == (0, True)
