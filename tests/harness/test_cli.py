import json
import os
import subprocess
import sys

import pytest

from harness.cli.app import main
from tests.harness.running import REPO, teamgames, write_unruly


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Calls the command in this process, from a folder with the unruly algorithms."""
    write_unruly(tmp_path)
    monkeypatch.chdir(tmp_path)

    def call(line):
        monkeypatch.setattr(sys, "argv", ["teamgames", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return call


def test_solve_prints_one_object_and_writes_what_verify_accepts(cli):
    code, out, _ = cli("solve Kuhn --opponent 3 --seed 1 --json --out deep/solution.json")
    result = json.loads(out)
    assert (code, result["game"], result["status"]) == (0, "kuhn:ranks=4", "optimal")
    assert (result["concept"], result["algorithm"], result["opponent"]) == ("tmecor", "auto", [3])
    assert result["lower"] <= -1 / 24 <= result["upper"] <= result["lower"] + 1e-6
    assert result["iterations"] > 0
    assert result["seconds"] > 0
    assert "violation" not in result
    assert cli("verify kuhn deep/solution.json")[0] == 0


def test_solve_shows_constraints_as_a_table(cli):
    code, out, _ = cli("solve transit:width=2,risk=0.1")
    assert code == 0
    assert all(word in out for word in ("violation", "risk", "multiplier"))
    assert json.loads(cli("solve transit:width=2,risk=0.1 --json")[1])["violation"] <= 1e-6


@pytest.mark.parametrize(
    ("options", "code", "status"),
    [
        ("--algorithm unruly.py:instant", 0, "optimal"),
        ("--algorithm unruly.py:crash", 1, "error"),
        ("--algorithm unruly.py:liar", 1, "error"),
        ("--time-limit 1e-9", 3, "time_limit"),
    ],
)
def test_exit_codes(cli, tmp_path, options, code, status):
    ended, out, _ = cli(f"solve kuhn --json --out solution.json {options}")
    assert (ended, json.loads(out)["status"]) == (code, status)
    assert json.loads((tmp_path / "solution.json").read_text())["team_strategy"]


def test_solve_keeps_a_strategy_at_a_memory_limit_that_it_starts_past(tmp_path):
    result = teamgames("solve", "kuhn", "--memory-limit", "1MB", "--json", "--out", tmp_path / "s")
    assert (result.returncode, json.loads(result.stdout)["status"]) == (3, "memory_limit")
    assert json.loads((tmp_path / "s").read_text())["team_strategy"]


@pytest.mark.parametrize(
    ("name", "how"),
    [("compiled", "interrupted"), ("stubborn", "killed"), ("endless", "interrupted")],
)
@pytest.mark.bulk(2)
def test_solve_ends_an_algorithm_that_never_checks_its_limit(tmp_path, name, how):
    write_unruly(tmp_path)
    algorithm = f"{tmp_path}/unruly.py:{name}"
    options = "--time-limit", 2, "--json", "--out", tmp_path / "s"
    result = teamgames("solve", "kuhn", "--algorithm", algorithm, *options)
    assert json.loads((tmp_path / "s").read_text())["team_strategy"]
    assert (result.returncode, json.loads(result.stdout)["upper"]) == (3, pytest.approx(9))
    assert json.loads(result.stdout)["message"] == f"{how} past the limit of 2 s"
    assert json.loads(result.stdout)["stop_reason"] == "time"
    assert "iteration 1" in result.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve khun", "did you mean 'kuhn'"),
        ("solve kuhn:rank=4", "did you mean 'ranks'"),
        ("solve kuhn:ranks=2", "ranks"),
        ("solve kuhn --algorithm dcg-pur", "did you mean 'dcg-pure'"),
        ("solve kuhn --algorithm cfr", "takes two players"),
        ("solve kuhn --opponent 4", "out of range"),
        ("solve kuhn --gap -1", "gap"),
        ("solve kuhn --time-limit 0", "time limit"),
        ("solve kuhn --memory-limit 8", "memory limit"),
        ("solve kuhn --workers 0", "workers"),
        ("solve kuhn --seed -1", "seed"),
        ("solve kuhn --max-leaves 10", "too large"),
        ("solve kuhn --constraints absent.toml", "absent.toml"),
        ("solve kuhn --out .", "directory"),
        ("solve kuhn --out unruly.py/solution.json", "not a directory"),
        ("solve kuhn --address http://127.0.0.1:8265", "HOST:PORT"),
        ("info kuhn --opponent 1,2,3", "nobody is left"),
        ("bench quik --out results", "did you mean 'quick'"),
        ("bench absent.toml --out results", "absent.toml"),
        ("bench quick", "--out"),
        ("bench quick --out unruly.py", "cannot write to unruly.py"),
        ("bench quick --out nothing://place", "cannot open nothing://place"),
    ],
)
def test_bad_input_is_one_message(cli, tmp_path, line, message):
    code, out, err = cli(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert os.listdir(tmp_path) == ["unruly.py"]  # noqa: PTH208


@pytest.mark.parametrize("command", ["bench quick", "solve kuhn"])
def test_a_relative_out_in_a_job_is_refused(cli, monkeypatch, command):
    monkeypatch.setenv("RAY_JOB_CONFIG_JSON_ENV_VAR", "{}")
    code, _, err = cli(f"{command} --out results")
    assert code == 2
    assert "absolute path" in err


def test_info(cli):
    result = json.loads(cli("info kuhn:ranks=3 --infosets --json")[1])
    assert (result["players"], result["sequences"], result["leaves"]) == (3, [25] * 3, 78)
    assert (result["payoff_range"], result["triangle_free"]) == (6, False)
    assert isinstance(result["unique_path"], bool)
    assert sum(len(entry["actions"]) for entry in result["infosets"]) == 3 * 24
    assert cli("info kuhn:ranks=3 --infosets")[1].count("->") == len(result["infosets"])


def test_list(cli):
    listed, text = json.loads(cli("list --json")[1]), cli("list")[1]
    for section, name in (("games", "leduc"), ("algorithms", "cg-seeded"), ("suites", "quick")):
        assert name in [entry["name"] for entry in listed[section]]
        assert name in text


def test_a_dry_run_writes_nothing(cli, tmp_path):
    code, out, _ = cli("bench quick --out results --dry-run")
    assert (code, out.count("to do  ")) == (0, 26)
    assert "2,340 CPU-seconds" in out  # 13 runs on one CPU and 13 on two, for a minute each
    assert not (tmp_path / "results").exists()


def test_solve_imports_nothing_heavy():
    script = """import sys, harness.cli.app
try: harness.cli.app.main()
finally: print(sorted({"ray", "pandas", "pyarrow"} & set(sys.modules)))"""
    command = [sys.executable, "-c", script, "solve", "kuhn"]
    result = subprocess.run(command, cwd=REPO, capture_output=True, text=True, check=True)
    assert result.stdout.splitlines()[-1] == "[]"
