import math

import pytest

import reports
from reports import published
from tests.reference import VALUES
from tests.reports.sweeps import converging, run, unsolved

DATE = "of 2026-01-01 00:00:00 UTC"


def cells(table):
    """By row and column."""
    return {
        (row[0].text, heading): cell
        for row in table.rows
        for heading, cell in zip(table.headings, row, strict=True)
    }


def test_leaderboard_charges_unsolved_runs_at_the_limit(report_on):
    report = report_on(
        [
            run("g1", "a", 1),
            run("g2", "a", 7),  # sqrt(2 * 8) - 1 = 3
            run("g1", "b", 0.0),
            unsolved("g2", "b", "memory_limit", 0.1, time_limit=99.0),  # sqrt(1 * 100) - 1 = 9
        ]
    )
    board = report.tables["leaderboard"].frame
    assert board.index.tolist() == ["a", "b"]
    assert board.to_numpy().ravel() == pytest.approx([2, 2, 3, 1, 1, 2, 9, 3], rel=1e-5)
    assert "Ahead: **a**" in report.markdown()
    assert "Left out: 1 problem where one failed before its time limit" in report.markdown()


def test_running_only_the_easy_games_does_not_win(report_on):
    report = report_on([run("easy", "a", 1), run("hard", "a", 90), run("easy", "b", 2)])
    assert report.tables["leaderboard"].frame["Ratio"].to_dict() == pytest.approx({"a": 1, "b": 2})
    assert "b ran 1 of 2" in report.markdown()


def test_without_a_limit_the_longest_time_is_charged(report_on):
    rows = [run("g", "a", 40, time_limit=None), unsolved("g", "b", "error", 1, time_limit=None)]
    assert report_on(rows).runs["charged"].tolist() == [40, 40]


@pytest.mark.parametrize(
    ("rows", "answer"),
    [
        ([run()], "Unopposed: auto"),
        ([run(algorithm="a"), run(algorithm="b", seconds=1.05)], "too few runs to call"),
        ([unsolved("g", "a"), unsolved("g", "b")], "Winner: None"),
        ([run(algorithm="support:plans=1")], "Winner: No race"),
        ([unsolved("g", "a", "error", lower=None, upper=None, players=None, leaves=None)], "None"),
    ],
)
def test_no_winner_is_made_up(report_on, rows, answer):
    report = report_on(rows)
    assert answer in repr(report)
    assert all([report.html(), report.latex(), report.csv()])


def test_the_papers_table(report_on):
    ends = {"t": "time_limit", "m": "memory_limit", "u": "unsupported", "e": "error"}
    report = report_on(
        [
            *(run("g", "a", time, seed=seed) for seed, time in enumerate((5, 1, 2))),
            *(run("g", "b", time, seed=seed) for seed, time in enumerate((3, 1))),
            unsolved("g", "b", seed=2),
            run("g", "c", 0.5),
            *(unsolved("g", "c", seed=seed) for seed in (1, 2)),
            *(unsolved("g", name, status) for name, status in ends.items()),
        ]
    )
    row = {column: cell for (_, column), cell in cells(report.tables["times"]).items()}
    assert {name: (cell.text, cell.note) for name, cell in row.items()} == {
        "Game": ("g", ""),
        "Value": ("-0.04167", ""),
        "a": ("2.00", "1.00–5.00"),
        "b": ("3.00", "1.00–3.00, 2 of 3 solved"),
        "c": ("> 100", "1 of 3 solved"),
        "t": ("> 100", ""),
        "m": ("OOM", ""),
        "u": ("n/a", ""),
        "e": ("error", ""),
    }
    assert [name for name, cell in row.items() if cell.tone == "best"] == ["a"]


def test_time_to_a_gap_counts_runs_that_later_timed_out(report_on):
    rows = [
        run("g", "a", 9, lower=0, upper=0, trace=[(1, -1, 1), (4, -0.2, 0.2), (9, 0, 0)]),
        unsolved("g", "b", trace=[(2, -0.1, 0.1), (100, -0.1, 0.1)]),
        run("coarse", "a", gap=0.3),
    ]
    tables = report_on(rows, gaps=[0.5, 0.01]).tables
    assert tables["gap-0.5"].frame.loc["g", ["a", "b"]].tolist() == [4, 2]
    assert [cell.text for row in tables["gap-0.01"].rows for cell in row[2:]] == ["9.00", "> 100"]


def test_different_problems_never_share_a_row(report_on):
    rows = [
        run("g"),
        run("g", opponent="1"),
        run("g", concept="tme"),
        run("g", constraints="c.toml"),
        run("h", gap=0.1),
        run("h"),
        run("edited.efg", problem_id="aaaaaaaa"),
        run("edited.efg", problem_id="bbbbbbbb"),
        run("moved.efg", problem_id="bbbbbbbb", algorithm="mine.py:f", algorithm_id="111111"),
        run("moved.efg", problem_id="bbbbbbbb", algorithm="mine.py:f", algorithm_id="222222"),
    ]
    frame = report_on(rows).tables["times"].frame
    assert set(frame.index) == {
        *("g vs 3", "g vs 1", "g vs 3, TME", "g vs 3, c.toml", "h, gap 0.1", "h, gap 1e-6"),
        *(f"edited.efg #{6 * letter} {DATE}" for letter in "ab"),
    }
    assert set(frame) == {"Value", "auto", *(f"mine.py:f #{6 * n} {DATE}" for n in "12")}


def test_two_sweeps_give_each_games_ratio(report_on):
    before = [run("g1", seconds=8), run("g2", seconds=4), unsolved("g3", "auto"), run("g4")]
    after = [
        run("g1", seconds=1),
        run("g2", seconds=2),
        run("g3", seconds=10),
        unsolved("g4", "auto"),
    ]
    report = report_on(before, after)
    assert {row[0].text: row[1].text for row in report.tables["comparison"].rows} == {
        "g1": "0.125×",
        "g2": "0.500×",
        "g3": "< 0.100×",
        "g4": "> 100×",
        "Geometric mean": "0.250×",
    }
    assert "after against before: 4.00× faster" in repr(report)
    assert "comparison-after-against-before" in report.figures


def test_sweeps_with_different_runs_are_pooled(report_on):
    report = report_on([run(seconds=1), run("other")], [run(seconds=3, seed=1)])
    assert "comparison" not in report.tables
    assert report.tables["times"].frame.loc["kuhn:ranks=4", "auto"] == 2


def test_frames_tie_each_step_to_its_run(report_on):
    before = [converging("z", "a", 5, steps=2), converging("y", "a", 7, steps=3)]
    report = report_on(before, [converging("z", "a", 9, steps=4, run_id=before[0]["run_id"])])
    found = report.traces.groupby(["sweep", "game"], observed=True)["seconds"].agg(["size", "max"])
    assert dict(zip(found.index, found.to_numpy().tolist(), strict=True)) == {
        ("before", "z"): [2, 5],
        ("before", "y"): [3, 7],
        ("after", "z"): [4, 9],
    }
    assert len(report.runs) == 3


def test_published_figures_are_cited_and_only_for_the_same_problem(report_on):
    rows = [
        run(),
        run(opponent="1", lower=0.5, upper=0.5),
        run(opponent="2", lower=0.0, upper=0.1),
        run(constraints="c.toml"),
        run(algorithm="support:plans=1"),
    ]
    tables = report_on(rows).tables
    assert tables["published-values"].frame["Agreement"].to_dict() == {
        "kuhn:ranks=4 vs 1": "differs",
        "kuhn:ranks=4 vs 2": "open",
        "kuhn:ranks=4 vs 3": "agrees",
        "kuhn:ranks=4 vs 3, 1 plan": "agrees",
    }
    ((game, here, there, source),) = tables["published-times"].rows
    assert (game.text, here.number, there.number) == ("kuhn:ranks=4 vs 3", 1, 0.001)
    assert source.text == "Farina et al. 2021"
    assert "other machines" in tables["published-times"].caption


def test_published_values_match_independent_ones(report_on):
    exact = [row for row in VALUES if row["kind"] == "exact"]
    rows = [
        run(r["game"], opponent=r["opponent"], concept=r["concept"], lower=v, upper=v)
        for r in exact
        for v in [float(r["value"])]
    ]
    frame = report_on(rows).tables["published-values"].frame
    assert len(frame) >= sum(bool(row["printed"]) for row in exact)
    assert frame.index[frame["Agreement"] != "agrees"].tolist() == ["leduc:ranks=5"]


def test_a_lone_bound_can_only_refute():
    assert published.agreement("0.25", 0.1, math.nan) == "open"
    assert published.agreement("0.25", 0.3, math.nan) == "differs"


def test_bad_gaps(varied):
    with pytest.raises(ValueError, match="positive"):
        reports.load(varied, gaps=[0])
