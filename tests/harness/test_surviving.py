"""Kill a part of a sweep in the middle: it still ends with one right row for each run."""

import errno
import json
import os
import signal
import time

import pyarrow.parquet as pq
import pytest

import harness
from harness.errors import Failure
from reports.store.directory import Store
from reports.store.writer import Writer
from tests.bulk import thorough
from tests.harness.running import (
    finish,
    marks,
    read_until,
    rows,
    start,
    status,
    teamgames,
    wait_for,
    write_suite,
)

KUHN = -1 / 24


def start_sweep(cluster, suite):
    return start("bench", suite, "--out", suite.parent / "out", "--address", cluster.address)


def let_finish(sweep, folder):
    (folder / "go").touch()
    result = finish(sweep)
    assert result.returncode == 0, result.stderr
    table, traces = rows(folder / "out"), rows(folder / "out", "traces")
    assert table.run_id.is_unique
    assert set(table.status) == {"optimal"}
    assert set(traces.attempt) == set(table.attempt)
    return table


def test_a_killed_task_is_done_again(cluster, tmp_path):
    sweep = start_sweep(cluster, write_suite(tmp_path, ["held_task"], ["auto"], workers=2))
    os.kill(wait_for(lambda: marks(tmp_path, "task"), sweep)[0]["pid"], signal.SIGKILL)
    held, auto = let_finish(sweep, tmp_path).sort_values("finished").itertuples()
    assert (held.lost_tasks, held.restarts, json.loads(held.details)["results"]) == (1, 0, [1, 2])
    assert (auto.lost_tasks, auto.lower) == (0, pytest.approx(KUHN, abs=1e-6))


@pytest.mark.slow
def test_a_killed_actor_and_a_killed_node_restart_from_their_checkpoints(cluster, tmp_path):
    games = ["kuhn:ranks=8", "kuhn:ranks=9"]  # large enough to be kept on a node, and lost with it
    sweep = start_sweep(cluster, write_suite(tmp_path, ["counting"], games=games))
    wait_for(lambda: len(marks(tmp_path, "counting")) == 2, sweep)
    assert len(rows(tmp_path / "out", "traces")) > 0  # streamed, though no run is over
    (on_head,) = (m for m in marks(tmp_path, "counting") if m["node"] == cluster.head.node_id)
    os.kill(on_head["pid"], signal.SIGKILL)
    cluster.kill_second()
    try:
        table = let_finish(sweep, tmp_path)
    finally:
        cluster.replace_second()
    assert list(table.restarts) == [1, 1]
    for row in table.itertuples():
        assert row.iterations == json.loads(row.details)["resumed_at"] + 1 > 1
        assert row.seconds >= 1  # the time before the checkpoint counts


@pytest.mark.slow
def test_after_the_driver_is_killed_only_what_is_missing_is_done(cluster, tmp_path):
    out, kept = tmp_path / "out", []
    for number, (how, code) in enumerate([(signal.SIGKILL, -9), (signal.SIGINT, 130)], 1):
        for mark in tmp_path.glob("*.mark"):
            mark.unlink()
        suite = write_suite(tmp_path, ["instant", "held"], opponents=[1, 2, 3][: number + 1])
        sweep = start_sweep(cluster, suite)
        wait_for(lambda: len(marks(tmp_path, "held")) == 2 and len(rows(out)) >= 2, sweep)
        sweep.send_signal(how)
        result = finish(sweep)
        assert result.returncode == code
        assert "Traceback" not in result.stderr
        kept += list(rows(out).attempt)
    reordered = write_suite(tmp_path, ["held", "instant"], opponents=[3, 2, 1])
    table = let_finish(start_sweep(cluster, reordered), tmp_path)
    assert len(table) == 6
    assert set(kept) < set(table.attempt)


@pytest.mark.slow
def test_waiting_runs_are_a_bounded_demand_on_the_cluster(cluster, tmp_path):
    from ray.util.state import list_placement_groups

    def states():
        found = list_placement_groups(cluster.dashboard, filters=[("state", "!=", "REMOVED")])
        return sorted(group.state for group in found)

    sweep = start_sweep(cluster, write_suite(tmp_path, ["held"], seeds=list(range(50))))
    wait_for(lambda: len(marks(tmp_path, "held")) == 2, sweep)
    wait_for(lambda: states() == ["CREATED"] * 2 + ["PENDING"] * 8, sweep)
    assert len(let_finish(sweep, tmp_path)) == 50
    wait_for(lambda: not states())


@pytest.mark.slow
def test_error_rows_are_retried_even_by_two_sweeps_at_once(cluster, tmp_path):
    suite, out = write_suite(tmp_path, ["crash", "instant"], seeds=[0, 1, 2]), tmp_path / "out"
    first = harness.bench(suite, out, address=cluster.address)
    assert list(first.status) == ["error"] * 3 + ["optimal"] * 3
    (tmp_path / "mended").touch()
    sweeps = [start_sweep(cluster, suite), start_sweep(cluster, suite)]
    assert finish(sweeps[0]).returncode == 0
    table = let_finish(sweeps[1], tmp_path)
    assert len(table) == 6
    assert set(first.attempt[3:]) < set(table.attempt)


@pytest.mark.slow
def test_a_full_disk_ends_the_sweep_and_loses_nothing(cluster, tmp_path, monkeypatch):
    suite, out = write_suite(tmp_path, ["instant", "held"]), tmp_path / "out"
    flush = Writer.flush

    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_the_disk_after_the_first_row(writer):
        flush(writer)
        if len(rows(out)):
            monkeypatch.setattr(os, "fsync", no_space)
            (tmp_path / "go").touch()

    monkeypatch.setattr(Writer, "flush", fill_the_disk_after_the_first_row)
    with pytest.raises(Failure, match="No space left on device"):
        harness.bench(suite, out, address=cluster.address)
    assert list(rows(out).algorithm) == ["unruly.py:instant"]


@pytest.mark.both
def test_results_go_to_object_storage_and_credentials_go_nowhere(cluster, s3, tmp_path):
    suite = write_suite(tmp_path, ["instant"], seeds=[0, 1])
    results = [
        teamgames("bench", suite, "--out", s3("sweep"), "--address", cluster.address)
        for _ in range(1 + thorough())
    ]
    for result, to_do in zip(results, (2, 0), strict=False):
        assert result.returncode == 0, result.stderr
        assert f"{to_do} of 2 runs to do" in result.stderr
    store = Store(s3("sweep"))
    table = pq.read_table(store.path("runs"), filesystem=store.files)
    assert table["status"].to_pylist() == ["optimal"] * 2
    assert json.loads(store.solution(table["run_id"][0].as_py()))["status"] == "optimal"
    logs = [path.read_text(errors="replace") for path in cluster.logs()]
    assert logs
    logs += [result.stdout + result.stderr for result in results]
    assert not any("hush" in text for text in (str(table.to_pylist()), *logs))


@pytest.mark.slow
def test_a_sweep_outlasts_the_stores_own_retries_and_a_damaged_file(cluster, s3, tmp_path):
    suite, out = write_suite(tmp_path, ["held"], seeds=[0, 1, 2]), s3(tmp_path.name)
    Writer(store := Store(out))
    store.put("runs/torn.parquet", b"PAR1")
    sweep = start("bench", suite, "--out", out, "--address", cluster.address)
    wait_for(lambda: len(marks(tmp_path, "held")) == 2, sweep)
    s3.fails = lambda request: True
    (tmp_path / "go").touch()
    said = read_until(sweep, "trying again")
    wait_for(lambda: len(marks(tmp_path, "held")) == 3, sweep)  # the runs do not wait for it
    s3.fails = None
    result = finish(sweep)
    assert result.returncode == 0, result.stderr
    assert "runs/torn.parquet is damaged" in said
    assert store.get("damaged/runs/torn.parquet") == b"PAR1"
    table = pq.read_table(store.path("runs"), filesystem=store.files).to_pandas()
    assert (list(table.status), list(table.restarts)) == (["optimal"] * 3, [0] * 3)
    assert len(marks(tmp_path, "held")) == 3
    assert len(store.traces()) == 6
    assert all(map(store.solution, table.run_id))


@pytest.mark.slow
def test_an_outage_of_ten_minutes_loses_nothing(cluster, s3, tmp_path):
    suite, out = write_suite(tmp_path, ["held"], seeds=list(range(20))), s3(tmp_path.name)
    sweep = start("bench", suite, "--out", out, "--address", cluster.address)
    wait_for(lambda: marks(tmp_path, "held"), sweep)
    s3.fails = lambda request: True
    (tmp_path / "go").touch()
    time.sleep(610)
    s3.fails = None
    result = finish(sweep)
    assert result.returncode == 0, result.stderr
    store = Store(out)
    table = pq.read_table(store.path("runs"), filesystem=store.files)
    assert table["status"].to_pylist() == ["optimal"] * 20
    assert (len(marks(tmp_path, "held")), len(store.traces())) == (20, 40)


@pytest.mark.bulk(1)
@pytest.mark.parametrize(
    ("keys", "lack"),
    [({"workers": 3}, "3 CPUs for a run with workers = 3"), ({"memory_limit": "5GB"}, "has 4 GB")],
)
def test_a_run_that_no_node_could_hold_is_waited_for_until_ctrl_c(cluster, tmp_path, keys, lack):
    sweep = start_sweep(cluster, write_suite(tmp_path, ["instant"], **keys))
    assert lack in read_until(sweep, "The cluster has been asked for")
    (state,) = status(tmp_path / "out")["sweeps"]
    sweep.send_signal(signal.SIGINT)
    result = finish(sweep)
    assert (state["state"], result.returncode, result.stdout) == ("running", 130, "")
    advice = "interrupted with 0 of 1 runs saved; run the same command again to go on"
    assert result.stderr.splitlines()[-1] == advice
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("name", "workers"),
    [("patient_items", 2), ("patient", 1), ("patient", 2)],
)
@pytest.mark.bulk(1)
def test_ctrl_c_in_solve_keeps_the_strategy(cluster, tmp_path, name, workers):
    write_suite(tmp_path)
    on_ray = ["--workers", 2, "--address", cluster.address] if workers > 1 else []
    algorithm, out = f"{tmp_path}/unruly.py:{name}", tmp_path / "solution.json"
    solve = start(
        "solve", "kuhn", "--algorithm", algorithm, "--out", out, "--json", "--verbose", *on_ray
    )
    wait_for(lambda: marks(tmp_path, "patient"), solve)
    solve.send_signal(signal.SIGINT)
    result = finish(solve)
    assert (result.returncode, json.loads(result.stdout)["message"]) == (3, "interrupted")
    assert json.loads(result.stdout)["stop_reason"] == "interrupted"
    assert json.loads(out.read_text())["team_strategy"]
    assert "stopped: interrupted" in result.stderr
