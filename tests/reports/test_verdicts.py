"""What a report concludes about the entrant and about a change, and what it must not."""

from datetime import UTC, datetime

import numpy as np
import pytest

import reports
from reports.store.directory import Store
from reports.store.labels import Label, Labels, write_labels
from tests.reports.sweeps import converging, run, unsolved, write

MINE = "mine.py:solve"


def noisy(algorithm, factor, stream, games=6, **columns):
    rng = np.random.default_rng(stream)
    return [
        run(f"g{game}", algorithm, factor * 2**game * rng.lognormal(0, 0.1), seed=seed, **columns)
        for game in range(games)
        for seed in range(3)
    ]


def test_the_users_algorithm_ties_with_its_copy_and_beats_one_twice_as_slow(report_on):
    report = report_on([*noisy(MINE, 1, 0), *noisy("auto", 1, 1), *noisy("slow", 2, 2)])
    assert report.headlines[0].startswith(f"{MINE} against each game's best rival: Too close")
    tests = report.tables["tests"]
    assert tests.frame["Verdict"].to_dict() == {"auto": "too close to call", "slow": "faster"}
    assert tests.frame["p (Holm)"]["slow"] == pytest.approx(2 * tests.frame["p"]["slow"])
    assert tests.rows[1][1].low < 2 < tests.rows[1][1].high
    assert '"Speed-up low"' in tests.csv()
    assert "Margin" not in repr(report)


def test_names_and_the_entrant_come_from_the_store_and_can_be_overridden(tmp_path):
    write(tmp_path, [run("g", name, n) for n, name in enumerate(["a:x=1", "a:x=2", "auto"], 1)])
    named = {f"a:x={x}": Label(f"Ours (x={x})", "Ours") for x in (1, 2)}
    write_labels(Store(tmp_path), "suite", Labels(named, "Ours"), named)
    report = reports.load(tmp_path)
    assert report.headlines[0].startswith("Ours (x=1) against each game's best rival: 3.00× faster")
    assert "the best of 2 settings" in report.headlines[0]
    assert "2.00× slower" in reports.load(tmp_path, entrant="a:x=2").headlines[0]


def test_the_latest_version_of_a_file_races_the_earlier(report_on):
    rows = [
        run("g", MINE, day, algorithm_id=digest, finished=datetime(2026, 1, day, tzinfo=UTC))
        for day, digest in ((1, "ffffff"), (2, "000000"))
    ]
    (headline,) = report_on(rows).headlines
    assert headline.startswith(f"{MINE} #000000 of 2026-01-02")
    assert "2.00× slower" in headline


def test_the_cpu_clock_sees_through_a_busy_machine(report_on, tmp_path):
    before = [converging(game, "a", 1, cpu_seconds=1.0) for game in "fgh"]
    after = [converging(game, "a", 3, cpu_seconds=1.0, algorithm_id="edited") for game in "fgh"]
    wall = report_on(before, after)
    assert "3.00× slower" in wall.changes[0]
    (warning,) = wall.warnings
    assert "did not have their CPUs" in warning
    assert "a (after): 3 of 3 runs" in warning
    assert "#edited of 2026-01-01 00:00:00 UTC in after" in wall.markdown()
    cpu = reports.load(tmp_path / "before", tmp_path / "after", clock="cpu")
    assert (cpu.warnings, cpu.regressions) == ([], [])
    for name in ("times", "gap-0.1"):
        frame = cpu.tables[name].frame
        assert frame["a (after)"].tolist() == pytest.approx(frame["a (before)"].tolist())
        assert "CPU time" in cpu.tables[name].caption
    assert cpu.figures["gap-f"].x.label == "CPU seconds"
    assert (cpu.runs["seconds"].max(), cpu.traces["seconds"].max()) == (3, 3)


def test_a_time_out_on_the_cpu_clock_is_bounded_by_what_it_used(report_on):
    rows = [run("g", "a", cpu_seconds=1.0), unsolved("g", "b", seconds=100.0, cpu_seconds=25.0)]
    report = report_on(rows, clock="cpu")
    assert report.tables["times"].rows[0][-1].text == "> 25"
    assert "1 of them timed out" in report.warnings[0]


def test_a_crash_is_no_time_out_and_gives_no_bound(report_on):
    before = [run(game, "auto") for game in "fgh"]
    after = [run("f", "auto"), unsolved("g", "auto", "error"), unsolved("h", "auto")]
    after += [unsolved("f", "b", "error"), unsolved("f", "b", seed=1)]
    report = report_on(before, after)
    assert [row[1].text for row in report.tables["comparison"].rows[:3]] == [
        "1.00×",
        "error",
        "> 100×",
    ]
    assert report.tables["race"].rows[0][2].text == "error"
    assert report.changes[0].startswith("after against before: No longer solves 2 of 3.")
    assert report.regressions == ["after against before: auto solves 1 game, down from 3."]


def test_one_slower_algorithm_is_a_regression_even_if_another_gained(report_on):
    before = [*noisy("a", 1, 0), *noisy("b", 2, 1)]
    report = report_on(before, [*noisy("a", 2, 2), *noisy("b", 1, 3)])
    (regression,) = report.regressions
    assert regression.startswith("after against before: a is ")
    assert "slower" in repr(report).splitlines()[1]


def test_pooled_machines_are_named_and_can_be_compared(report_on, tmp_path):
    report = report_on([run(cpu_model="Old")], [run(seconds=3.0, seed=1, cpu_model="New")])
    assert "Old: 1 run in before; New: 1 run in after" in report.warnings[0]
    assert report.warnings[1].startswith("Directories are pooled")
    compared = reports.load(tmp_path / "before", tmp_path / "after", compare=True)
    assert "3.00× slower" in compared.changes[0]


def test_errors_are_grouped_and_every_unsolved_run_is_listed(report_on):
    rows = [
        unsolved(f"g{game:02}", "a", "error", seed=seed, message=f"KeyError: {game}")
        for game in range(20)
        for seed in (0, 1, 2, 7)
    ]
    report = report_on([*rows, unsolved("g00", "a", "error", seed=9, message="ValueError")])
    assert report.markdown().count("\n> - a on") == 2
    assert "(80 runs): KeyError: 0, or the like" in report.markdown()
    assert report.tables["unsolved"].frame["Seeds"].tolist().count("0–2, 7") == 20
