import pyarrow as pa

from harness.comparison import print_comparison
from reports.schema import RUNS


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
