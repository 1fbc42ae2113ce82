"""`teamgames status`, from a shell that has the store and nothing else."""

import json
import math
import time
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reports.store import status as statuses
from reports.store.directory import Store
from reports.store.status import ActiveRun, PlannedRun, Status, StatusWriter, read_status
from reports.store.writer import Writer
from tests.harness.running import (
    finish,
    marks,
    rows,
    start,
    status,
    teamgames,
    wait_for,
    write_suite,
)
from tests.reports.stores import add

COUNTS = ("done", "failed", "running", "waiting")


def counts(found):
    return [found[name] for name in COUNTS]


def flight(run, seconds=0.0, workers=1, limit=100.0):
    return ActiveRun(str(run), f"run {run}", "node", workers, limit, seconds, 1, 0.0, 1.0)


@pytest.mark.slow
def test_a_sweep_while_it_runs_once_it_is_killed_and_when_it_is_done(cluster, tmp_path):
    groups = [("crash", 0), ("measured", 0), ("held", [0, 1, 2])]
    suite, out = write_suite(tmp_path, ["held"], time_limit=1000), tmp_path / "out"
    with suite.open("a") as file:
        for name, seeds in groups:
            file.write(f'[[group]]\nalgorithms = "unruly.py:{name}"\nseeds = {seeds}\n')
    bench = "bench", suite, "--out", out, "--address", cluster.address
    sweep = start(*bench)

    def gaps_known():
        flights = read_status(Store(out)).running
        return [("held" in each.run and bool(each.gap)) for each in flights] == [True] * 2

    wait_for(lambda: len(marks(tmp_path, "held")) == 2 and gaps_known(), sweep)
    found, text = status(out), teamgames("status", out).stdout
    assert counts(found) == [1, 1, 2, 1]
    lower = rows(out).set_index("algorithm").lower["unruly.py:crash"]
    assert [run["gap"] for run in found["in_flight"]] == pytest.approx([9 - lower] * 2)
    spent = sum(run["seconds"] for run in found["in_flight"])
    assert found["cpu_seconds_left"] == pytest.approx(3000 - spent)
    assert 1000 < found["seconds_left"] <= 2000
    assert all(words in text for words in ("at worst", "unruly.py:held", "no [b]luck[/b]"))

    sweep.kill()
    finish(sweep)
    found = status(out)
    assert (counts(found), found["sweeps"][0]["state"]) == ([1, 1, 0, 3], "lost")

    for name in ("go", "mended"):
        (tmp_path / name).touch()
    assert teamgames(*bench).returncode == 0
    found = status(out)
    assert (counts(found), found["seconds_left"]) == ([5, 0, 0, 0], 0)
    assert [sweep["state"] for sweep in found["sweeps"]] == ["finished"]

    # With no limit, a run has its CPU's share of the node's 4 GB, and its id does not know that.
    row = rows(out).set_index("algorithm").loc["unruly.py:measured"]
    details = json.loads(row.details)
    assert (details["memory_limit"], details["threads"]) == (3.2e9, [1, 1, 1])
    assert math.isnan(row.memory_limit_mb)


def test_sweeps_that_share_a_store_count_each_run_once(store, monkeypatch):
    with Writer(store) as writer:
        add(writer, 0, "")
        add(writer, 1, "", "error")
        add(writer, 2, "", "error")
    for suite, runs, flying in (("a", range(5), [0, 2, 3]), ("b", range(3, 7), [3])):
        (status_writer := StatusWriter(store, suite)).write_plan(
            {str(run): PlannedRun(1, 100.0) for run in runs}
        )
        status_writer.write_status("running", None, map(flight, flying))
    store.put("sweeps/torn.json", b'{"suite": ')
    found = read_status(store)
    assert (found.done, len(found.failed), len(found.running), len(found.waiting)) == (1, 1, 2, 3)
    later = time.time() + 2 * statuses.SILENT_SECONDS
    monkeypatch.setattr(statuses.time, "time", lambda: later)
    found = read_status(store)
    assert (len(found.failed), found.running, found.seconds_left) == (2, [], None)


@given(
    st.lists(st.integers(1, 100), min_size=1, max_size=5),
    st.lists(st.integers(1, 100), max_size=12),
    st.integers(1, 3),
)
def test_the_time_left_is_never_less_than_the_runs_take(running, waiting, workers):
    ends = list(running)
    for seconds in waiting:
        ends[ends.index(min(ends))] += seconds
    flights = [flight(run, 100 - left, workers) for run, left in enumerate(running)]
    found = Status(0, flights, [], [PlannedRun(workers, seconds) for seconds in waiting], [])
    assert max(ends) - 1e-9 <= found.seconds_left <= 2 * max(ends)


def test_a_store_from_before_there_was_a_status():
    assert counts(status(Path(__file__).parents[1] / "data" / "store-v1")) == [2, 0, 0, 0]


def test_a_folder_with_no_results_is_refused(tmp_path):
    result = teamgames("status", tmp_path)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "holds no teamgames results" in result.stderr
