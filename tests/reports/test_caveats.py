import pytest

import reports
from tests.reports.sweeps import run, unsolved, write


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


@pytest.mark.bulk(2)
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


@pytest.mark.bulk(4)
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


SURE = {"lower_check": "confirmed", "upper_check": "confirmed"}


def solved(report):
    return report.tables["leaderboard"].frame["Solved"].to_dict()


@pytest.mark.parametrize(
    ("claim", "checks"),
    [(0.1, {"upper_check": "not checked"}), (0.9, {"recheck": "skipped"})],
    ids=["upper", "lower"],
)
def test_a_run_that_a_confirmed_bound_contradicts_wins_nothing(report_on, claim, checks):
    liar = bounded("liar", claim, claim, seconds=0.01, trace=[(0.01, claim, claim)], **checks)
    report = report_on([bounded("a", 0.5, 0.5, **SURE), liar])
    assert solved(report) == {"a": 1, "liar": 0}
    assert "Winner: a" in repr(report)
    for name in ("times", "gap-0.1"):
        assert [cell.text for cell in report.tables[name].rows[0][2:]] == ["1.00", "refuted"]


def test_a_gap_that_closes_past_the_time_limit_is_not_solved(report_on):
    late = run(algorithm="late", seconds=1.9, time_limit=1.0, trace=[(1.9, 0, 0)], **SURE)
    report = report_on([late, run(algorithm="a", seconds=0.9, time_limit=1.0, **SURE)])
    assert solved(report) == {"a": 1, "late": 0}
    for name in ("times", "gap-0.1"):
        assert report.tables[name].rows[0][-1].text == "> 1"
    assert "closed after the time limit" in report.markdown()


def test_an_unchecked_run_is_marked_wherever_it_is_ranked(report_on):
    rows = [run(algorithm="sure", seconds=5.0, **SURE), run(algorithm="bold", seconds=0.5)]
    report = report_on(rows, [row | {"seconds": 2 * row["seconds"]} for row in rows])
    assert "Ahead (unchecked): bold" in repr(report)
    for name in ("leaderboard", "comparison", "times", "iterations", "gap-0.1", "published-times"):
        table = report.tables[name]
        marked = [
            row[0].text + heading
            for row in table.rows
            for heading, cell in zip(table.headings, row, strict=True)
            if cell.note.endswith("unchecked")
        ]
        assert marked
        assert not any("sure" in place for place in marked)
        assert '"Unchecked"' in table.csv()
    labels = {series.label for series in report.figures["profile"].series}
    assert {"bold (before) (unchecked)", "sure (before)"} <= labels


def test_if_no_run_is_checked_the_captions_say_so(report_on):
    report = report_on([run(), run(algorithm="b", seconds=3.0)])
    for part in (report.tables["leaderboard"], report.tables["times"], report.figures["profile"]):
        assert "all unchecked" in part.caption


@pytest.mark.parametrize("other", ["b2", None])
def test_runs_of_different_code_are_not_like_for_like(report_on, other):
    (warning,) = report_on([run(code_digest="a1")], [run(code_digest=other)]).warnings
    assert warning.startswith("Compared runs differ in teamgames code")


def test_a_damaged_file_is_a_note(tmp_path):
    folder = write(tmp_path, [run()])
    (folder / "runs" / "damaged.parquet").write_bytes(b"PAR1")
    assert "Some result files could not be read" in reports.load(folder).markdown()
