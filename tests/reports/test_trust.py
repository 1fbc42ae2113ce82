import pytest

from tests.reports.sweeps import run, unsolved


def bounded(algorithm, lower, upper, **columns):
    return run("g", algorithm, lower=lower, upper=upper, **columns)


def test_contradicting_bounds_are_loud_in_every_format(report_on):
    report = report_on([bounded("a", 0.5, 0.5)], [bounded("b", 0.1, 0.4, status="time_limit")])
    assert report.warnings == [
        "Bounds contradict each other: "
        "g: a guarantees 0.5, but b claims that the value is at most 0.4"
    ]
    for text in (report.html(), report.markdown(), report.latex(), report.csv()):
        assert "Bounds contradict each other" in text
        assert "disputed" in text


@pytest.mark.parametrize(
    "other",
    [
        bounded("b", 0.5 - 1e-9, 0.5 - 1e-9),
        bounded("b", 0.1, 0.1, concept="tme"),
        bounded("b", 0.1, 0.1, opponent="1"),
        bounded("support:plans=1", 0.1, 0.1),
        bounded("b", 0.6, 0.6, violation=1e-4),
        bounded("b", 0.6, 0.6, status="infeasible"),
    ],
)
def test_no_false_alarm(report_on, other):
    report = report_on([bounded("a", 0.5, 0.5), other])
    assert report.warnings == []
    assert report.tables["times"].frame["Value"].max() == pytest.approx(0.5)


@pytest.mark.parametrize("larger", ["auto", "support:plans=2"])
def test_a_small_support_cannot_beat_a_larger_one(report_on, larger):
    (warning,) = report_on(
        [bounded("support:plans=1", 0.6, 0.6), bounded(larger, 0.5, 0.5)]
    ).warnings
    assert "contradict" in warning


def test_a_run_that_fails_its_recheck_wins_nothing(report_on):
    cheat = bounded(
        "cheat", 9, 9, seconds=0.01, recheck="failed", message="no", trace=[(0.01, 9, 9)]
    )
    report = report_on([bounded("a", 0.5, 0.5), cheat])
    assert report.warnings == ["A recheck failed: cheat on g, seed 0: no"]
    assert report.tables["leaderboard"].frame["Solved"].to_dict() == {"a": 1, "cheat": 0}
    assert [cell.text for cell in report.tables["gap-0.1"].rows[0]][1:] == [
        "0.50000",
        "1.00",
        "error",
    ]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cpu_model": "Other CPU"}, "CPU model"),
        ({"version": "0.2.0"}, "teamgames version"),
        ({"time_limit": None}, "time limit"),
        ({"memory_limit_mb": 500.0}, "memory limit"),
        ({"gap": 0.1}, "the gap"),
    ],
)
@pytest.mark.parametrize("algorithm", ["auto", "other"])
def test_unequal_conditions(report_on, change, words, algorithm):
    (warning,) = report_on([run()], [run(algorithm=algorithm, **change)]).warnings
    assert warning.startswith(f"Compared runs differ in {words}")


def test_limits_may_differ_between_problems_and_a_sweep_may_try_several_gaps(report_on):
    rows = [run("g1", "a"), run("g1", "a", gap=0.1), run("g2", "a", time_limit=5.0)]
    assert report_on(rows).warnings == []


def test_lesser_doubts_are_notes(report_on):
    rows = [
        run(restarts=1),
        run(algorithm="b", recheck="skipped"),
        unsolved("kuhn:ranks=4", "c", "error"),
    ]
    report = report_on(rows)
    assert report.warnings == []
    assert report.markdown().count("**Note: ") == 3
