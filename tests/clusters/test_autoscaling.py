"""Sweeps on a cluster that starts with no CPUs, as the AWS and KubeRay templates do."""

import json
import random
import signal
import time
from collections import Counter
from contextlib import suppress

import psutil
import pyarrow.parquet as pq
import pytest

from reports.store.directory import Store
from tests.clusters.autoscaled import autoscaled
from tests.harness.running import (
    PATIENCE,
    finish,
    marks,
    read_until,
    rows,
    start,
    status,
    wait_for,
    write_suite,
)
from tests.reference import VALUES

pytestmark = pytest.mark.slow


def test_from_zero_up_through_a_lost_node_and_down_again(tmp_path):
    suite, out = write_suite(tmp_path, ["held"], seeds=[0, 1, 2]), tmp_path / "out"
    with autoscaled(most_nodes=2, idle_seconds=20) as cluster:
        assert not cluster.nodes()
        sweep = start("bench", suite, "--out", out, "--address", cluster.address)
        try:
            said = read_until(sweep, "The cluster has been asked for 3 CPUs")
            assert "waiting for 1 CPU for a run with workers = 1 (there are only 0)" in said
            wait_for(lambda: len(marks(tmp_path, "held")) == 2, sweep)
            first = cluster.nodes()
            assert {mark["node"] for mark in marks(tmp_path, "held")} == set(first)
            cluster.lose(next(iter(first.values())))
            wait_for(lambda: {mark["node"] for mark in marks(tmp_path, "held")} - set(first), sweep)
            (tmp_path / "go").touch()
            result = finish(sweep)
        finally:
            sweep.kill()
        assert result.returncode == 0, result.stderr
        assert "(autoscaler" not in result.stdout
        assert "No available node types" not in result.stderr  # once a second, for the third run
        assert list(rows(out).status) == ["optimal"] * 3
        assert sorted(rows(out).restarts) == [0, 0, 1]
        wait_for(lambda: not cluster.nodes())


class Havoc:
    """Drives a sweep to its end, and breaks something each time that more of it is done."""

    def __init__(self, cluster, s3, out, bench, log):
        self.faults = Counter()
        self._cluster, self._s3, self._store = cluster, s3, Store(out)
        self._start = lambda: start(*bench, stdout=log, stderr=log)
        self._rng = random.Random(0)
        self.driver = self._start()

    def run(self, runs):
        kinds = [self.worker, self.node, self.outage, self.errors, self.killed, self.interrupted]
        plan = [*kinds, *kinds, *[self.worker] * 4]
        self._rng.shuffle(plan)
        moments = sorted(self._rng.sample(range(1, runs - 40), len(plan)))
        for moment, fault in zip(moments, plan, strict=True):
            wait_for(lambda moment=moment: self._done() >= moment and self._busy(), self.driver)
            time.sleep(self._rng.random())
            fault()
            self.faults[fault.__name__] += 1
        while self.driver.wait(PATIENCE) and self.faults["again"] < 2:  # a run may be unlucky
            self.faults["again"] += 1
            self.driver = self._start()

    def worker(self):
        with suppress(psutil.Error):
            self._rng.choice(wait_for(self._cluster.workers)).kill()

    def node(self):
        self._cluster.lose(self._rng.choice(list(wait_for(self._cluster.nodes).values())))

    def outage(self):
        self._failing(lambda _: True, self._rng.uniform(8, 15))

    def errors(self):
        rng = random.Random(self._rng.random())
        self._failing(lambda _: rng.choice([False] * 6 + [True, "denied", "unanswered"]), 8)

    def killed(self):
        self._replace_driver(signal.SIGKILL, -9)

    def interrupted(self):
        self._replace_driver(signal.SIGINT, 130)

    def _failing(self, fails, seconds):
        self._s3.fails = fails
        time.sleep(seconds)
        self._s3.fails = None

    def _replace_driver(self, how, code):
        self.driver.send_signal(how)
        assert self.driver.wait(PATIENCE) == code
        self.driver = self._start()
        done = self._done()
        wait_for(lambda: self._done() > done + 1, self.driver)

    def _busy(self):
        return any("Runner" in "".join(p.cmdline()) for p in self._cluster.workers())

    def _done(self):
        time.sleep(1)
        return len(self._store.parts("solutions", "json"))


def test_soak(s3, tmp_path):
    """300 runs, while workers, nodes, the store and the driver fail."""
    known = (row for row in VALUES if row["concept"] == "tmecor")
    values = {(row["game"], row["opponent"]): float(row["value"]) for row in known}
    games = ["kuhn:ranks=4", "kuhn:ranks=5"]
    suite = write_suite(tmp_path, ["paced"], games=games, opponents=[1, 2, 3], time_limit=600)
    with suite.open("a") as file:
        file.write(f"[[group]]\nseeds = {list(range(46))}\n")
        file.write(f'[[group]]\nseeds = {list(range(4))}\nalgorithms = "cg-seeded"\nworkers = 2\n')
    out = s3("soak")
    with autoscaled(most_nodes=2, idle_seconds=60) as cluster, (tmp_path / "log").open("w") as log:
        bench = "bench", suite, "--out", out, "--address", cluster.address
        havoc = Havoc(cluster, s3, out, bench, log)
        try:
            havoc.run(300)
        finally:
            havoc.driver.kill()
    assert havoc.driver.returncode == 0
    store = Store(out)
    table, steps = (
        pq.read_table(store.path(name), filesystem=store.files).to_pandas()
        for name in ("runs", "traces")
    )
    print(dict(havoc.faults), table[["restarts", "lost_tasks"]].sum().to_dict())
    assert (len(table), table.run_id.nunique(), set(table.status)) == (300, 300, {"optimal"})
    assert table.restarts.sum() > 0
    assert set(steps.attempt) == set(table.attempt)
    assert not steps.duplicated().any()
    for row in table.itertuples():
        value = pytest.approx(values[row.game, row.opponent], abs=2e-6)
        assert (row.lower, row.upper, row.recheck) == (value, value, "passed")
        assert json.loads(store.solution(row.run_id))["lower"] == value
    assert [status(out)[name] for name in ("done", "failed", "running", "waiting")] == [
        300,
        0,
        0,
        0,
    ]
