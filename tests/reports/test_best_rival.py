"""`auto` against each game's best rival."""

import pytest

from tests.reports.sweeps import run, unsolved

SWEEP = [
    run("easy", "auto", 2),
    run("easy", "a", 1),
    run("easy", "b", 50),
    run("middle", "auto", 2),
    unsolved("middle", "a"),
    run("middle", "b", 64),
    unsolved("middle", "c", "unsupported", 0.01),
    run("hard", "auto", 0.001),
    unsolved("hard", "a"),
    unsolved("hard", "b", lower=-0.05, upper=-0.04),
    unsolved("hard", "c", "memory_limit", lower=-0.042, upper=-0.041),
    run("wide", "auto", 3),
    unsolved("wide", "a", "memory_limit", 1),
    unsolved("lost", "auto"),
    run("lost", "a", 5),
    unsolved("open", "auto"),
    unsolved("open", "a"),
    run("alone", "auto", 1),
    unsolved("alone", "a", "unsupported", 0.01),
]


def texts(report):
    return {row[0].text: [cell.text for cell in row[1:]] for row in report.tables["race"].rows}


def test_only_measured_ratios_are_in_the_mean_and_the_rest_are_counted_apart(report_on):
    report = report_on(SWEEP)
    assert texts(report) == {
        "easy": ["2.00", "1.00", "0.500×", "2", "measured", "a"],
        "middle": ["2.00", "64.0", "32.0×", "2", "measured", "b"],
        "hard": ["0.00100", "> 100", "", "3", "rivals timed out or failed", "b"],
        "wide": ["3.00", "OOM", "", "1", "rivals failed", "a"],
        "lost": ["> 100", "5.00", "", "1", "auto unfinished", "a"],
        "open": ["> 100", "> 100", "", "1", "nobody finished", "a"],
        "Geometric mean": ["", "", "4.00×", "", "", ""],
    }
    assert report.tables["race"].frame["Ratio"].dropna().to_dict() == pytest.approx(
        {"easy": 0.5, "middle": 32, "Geometric mean": 4}
    )
    (headline,) = report.headlines
    for words in (
        "best rival: 4.00× faster",
        "the 2 of 6 games",
        "a rival is the faster on 1.",
        "unfinished on 1 game.",
        "1 game where auto finished and the rivals partly timed out, partly failed",
        "1 game where a rival finished and auto did not",
        "1 game where nobody finished",
    ):
        assert words in headline
    for text in (report.html(), report.markdown(), repr(report)):
        assert "4.00× faster" in text
    assert 'id="table-race"' in report.html()


def test_a_late_or_refuted_rival_has_no_time_and_seeds_give_their_median(report_on):
    rows = [
        *(run("g", "auto", seconds, seed=seconds) for seconds in (1, 2, 9)),
        run("g", "liar", 0.1, lower=-0.6, upper=-0.6),
        run("g", "late", 3, time_limit=2.0),
        *(run("g", "lucky", 0.5), unsolved("g", "lucky", seed=1), unsolved("g", "lucky", seed=2)),
        *(run("g", "fair", 4), run("g", "fair", 6, seed=1), unsolved("g", "fair", seed=2)),
    ]
    assert texts(report_on(rows))["g"] == ["2.00", "6.00", "3.00×", "4", "measured", "fair"]


def test_a_rival_has_the_same_workers_and_sweep(report_on):
    before = [run("g", "auto", 1), run("g", "a", 8)]
    after = [run("g", "auto", 4), run("g", "a", 2)]
    after += [run("g", "auto", 1, workers=2), run("g", "a", 3, workers=2)]
    assert [line.partition(", but too few")[0] for line in report_on(before, after).headlines] == [
        "auto, 1 worker (after) against each game's best rival: 2.00× slower",
        "auto, 2 workers (after) against each game's best rival: 3.00× faster",
        "auto, 1 worker (before) against each game's best rival: 8.00× faster",
    ]


def test_pooled_sweeps_make_one_race(report_on):
    assert texts(report_on([run("g", "auto", 1)], [run("g", "a", 8)]))["g"][2] == "8.00×"


def test_time_outs_alone_give_no_ratio(report_on):
    report = report_on([run("g", "auto"), unsolved("g", "a")])
    assert "No ratio" in report.headlines[0]
    assert "the rivals timed out (at 100 s; auto took at most 1.00 s)" in report.headlines[0]
    assert list(texts(report)) == ["g"]


@pytest.mark.parametrize("algorithms", [["auto"], ["a", "b"], ["support:plans=1"]])
def test_there_is_no_race_without_auto_and_a_rival(report_on, algorithms):
    report = report_on([run("g", algorithm) for algorithm in algorithms])
    assert (report.headlines, "race" in report.tables) == ([], False)
