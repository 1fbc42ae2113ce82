import pyarrow as pa

from harness.cli.comparison import print_comparison
from reports.store.schema import RUNS
from tests.reports.sweeps import run


def test_times_to_different_gaps_are_not_compared(capsys):
    shared = {"problem_id": "p", "game": "g", "opponent": "3", "concept": "tmecor", "workers": 1}
    shared |= {"status": "optimal", "lower": 0.0, "upper": 0.0, "iterations": 1}
    runs = [("a", 1e-6, 4.0), ("b", 1e-6, 8.0), ("a", 0.1, 1.0), ("b", 0.1, 3.0)]
    rows = [shared | {"algorithm": name, "gap": gap, "seconds": s} for name, gap, s in runs]
    print_comparison(pa.Table.from_pylist(rows, RUNS))
    lines = capsys.readouterr().out.splitlines()[2:]
    assert [line.split()[-1] for line in lines] == ["1.0", "2.0", "1.0", "3.0"]
    assert lines[0].startswith("g vs 3 to 1e-06")
    assert lines[2].startswith("g vs 3 to 0.1")


def test_late_and_contradicted_runs_are_not_ranked_and_unchecked_ones_are_marked(capsys):
    sure = {"lower_check": "confirmed", "upper_check": "confirmed"}
    rows = [
        run(algorithm="sure", seconds=8.0, **sure),
        run(algorithm="bold", seconds=4.0),
        run(algorithm="late", seconds=2.0, time_limit=1.0, **sure),
        run(algorithm="liar", seconds=1.0, lower=-0.6, upper=-0.6),
    ]
    print_comparison(pa.Table.from_pylist(rows, RUNS))
    lines = capsys.readouterr().out.splitlines()[2:]
    assert [line.split()[-1] for line in lines] == ["2.0", "1.0", "2.000", "1.000"]
    assert ["unchecked" in line for line in lines] == [False, True, False, False]
    assert "time_limit" in lines[2]
    assert "contradicted" in lines[3]
