"""`teamgames report`, and the papers' suites."""

import sys
from importlib.resources import files

import pandas as pd
import pytest

import reports
from harness.cli.app import main
from harness.cli.commands.report import close_sweep
from harness.sweeps.suite import read_suite
from tests.reports.sweeps import converging, run, write

PAPERS = ("zhang2021", "farina2021", "zhang2022", "zhang2024", "davis2019")


@pytest.fixture
def report(capsys, monkeypatch, tmp_path):
    """Runs the command in a folder that holds the sweep `out`: its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    write("out", [converging("g", "a", 1), converging("g", "b", 2)])

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["teamgames", "report", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return command


def test_the_page_goes_beside_the_results(report, tmp_path):
    assert report("out") == (0, "out/report.html\n", "")
    assert (tmp_path / "out/report.html").read_text().startswith("<!DOCTYPE html>")


def test_a_comparison_goes_in_the_working_directory_and_warns(report, tmp_path):
    write("new", [converging("g", "a", 1, version="9")])
    code, out, err = report("out", "new")
    assert (code, out) == (0, "report.html\n")
    assert err.startswith("WARNING: Compared runs differ in teamgames version")
    assert "new against out" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("factor", "code"), [(0.5, 0), (1, 0), (2, 1)])
def test_a_regression_fails_the_command(report, factor, code):
    write("old", [run(game, "a", 1) for game in "fgh"])
    write("new", [run(game, "a", factor, seed=1) for game in "fgh"])
    found, _, err = report("old", "new", "--table", "comparison", "--fail-on-regression")
    assert (found, "REGRESSION: new against old: a is 2.00× slower" in err) == (code, bool(code))


def test_a_directory_given_twice_counts_once(report):
    assert report("out", "./out/", "--format", "csv") == report("out", "--format", "csv")


def test_tables_and_figures(report, tmp_path):
    assert report("out", "--format", "markdown")[1].startswith("# made-up")
    assert report("out", "--table", "gap-0.5", "--gaps", "0.5")[1].startswith(
        "| Game | Value | a |"
    )
    report("out", "--table", "times", "--out", "paper/t.csv")
    assert pd.read_csv("paper/t.csv")[["a", "b"]].to_numpy().tolist() == [[1, 2]]
    report("out", "--out", "paper/t.tex", "--figures", "paper", "--figure-format", "svg")
    assert (tmp_path / "paper/t.tex").read_text().startswith(r"\documentclass")
    drawn = {path.stem for path in tmp_path.glob("paper/*.svg")}
    assert drawn == {"profile", "phases", "bounds-g", "gap-g"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing"], "missing is not a directory"),
        ([""], "name a directory"),
        (["out/runs"], "holds no teamgames results"),
        (["out", "out/format.json"], "not a directory"),
        (["begun"], "no finished runs yet"),
        (["out", "--format", "latx"], "latex"),
        (["out", "--table", "time"], "times"),
        (["out", "--table", "times", "--format", "html"], "--table goes with"),
        (["out", "--gaps", "0.1,x"], "--gaps must be positive numbers"),
        (["out", "--entrant", "c"], "none of these algorithms: a; b"),
        (["out", "--clock", "sun"], "wall"),
        (["out", "--clock", "cpu"], "no CPU time"),
        (["out", "--fail-on-regression"], "two directories"),
        (["out", "--out", "out"], "it is a directory"),
        (["out", "--figures", "out/format.json"], "not a directory"),
    ],
)
def test_bad_input(report, arguments, words):
    write("begun", [])
    code, out, err = report(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert words in err


def test_a_report_that_fails_does_not_fail_the_sweep(tmp_path, capsys):
    (write(tmp_path, [run()]) / "report.html").mkdir()
    close_sweep(str(tmp_path))
    assert "the results are saved" in capsys.readouterr().err
    assert len(reports.load(tmp_path).runs) == 1


def test_results_in_object_storage(report, s3):
    code, out, _ = report(write(s3("reported"), [run()]))
    assert (code, out) == (0, "s3://results/reported/report.html\n")
    assert "hush" not in reports.load(s3("reported")).html()


@pytest.mark.parametrize("name", [*PAPERS, *(f"{paper}-small" for paper in PAPERS)])
def test_a_papers_suite_is_a_fair_comparison_with_auto(name, tmp_path):
    rows = [
        run(
            planned.case.game,
            planned.choice.name,
            problem_id=planned.problem_id,
            seed=planned.seed,
            gap=planned.limits.gap,
            time_limit=planned.limits.time_limit,
        )
        for planned in read_suite(name).runs.values()
    ]
    report = reports.load(write(tmp_path, rows))
    assert report.warnings == []
    assert report.tables["times"].frame["auto"].notna().all()
    if name.endswith("-small"):
        assert sum(row["time_limit"] for row in rows) <= 2 * 600


def test_the_suites_cover_every_published_figure():
    planned = {
        (planned.case.game, planned.choice.concept)
        for paper in PAPERS
        for planned in read_suite(paper).runs.values()
    }
    for name in ("values", "times"):
        table = pd.read_csv(files("reports.published") / f"{name}.csv")
        assert set(zip(table["game"], table["concept"], strict=True)) <= planned


def test_the_race_is_on_every_game_of_speed_and_like_for_like(tmp_path):
    speed, race, full = (read_suite(name).runs.values() for name in ("speed", "race", "race-full"))
    assert {r.problem_id for r in speed} == {r.problem_id for r in full}
    assert {r.choice.name for r in race} <= {r.choice.name for r in full}
    rows = [
        run(r.case.game, r.choice.name, problem_id=r.problem_id, time_limit=r.limits.time_limit)
        for r in race
    ]
    report = reports.load(write(tmp_path, rows))
    assert report.warnings == []
    assert set(report.tables["race"].frame.index[:-1]) == {r.case.game for r in speed}


def test_the_headline_goes_to_the_terminal(report, capsys):
    write("race", [run("g", "auto", 1), run("g", "a", 3)])
    headline = "auto against each game's best rival: 3.00× faster, but too few runs to call."
    code, out, err = report("race")
    assert (code, out, err.startswith(headline)) == (0, "race/report.html\n", True)
    assert headline in report("race", "--table", "race")[1]
    close_sweep("race")
    assert headline in capsys.readouterr().err
