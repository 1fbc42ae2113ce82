"""Sweeps on several nodes share a folder, and each node's locks are its own."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from reports.store.directory import Store
from reports.store.writer import Writer
from tests.bulk import thorough
from tests.reports.stores import add, add_file, raw


@pytest.fixture(autouse=True)
def _every_lock_is_granted(monkeypatch):
    for name in ("flock", "lockf"):
        monkeypatch.setattr(f"fcntl.{name}", lambda *_: None)


def test_a_compaction_keeps_the_steps_of_another_nodes_live_run(tmp_path):
    with Writer(store := Store(tmp_path)) as live:
        add(live, 1, "", status=None)
        add(live, 2, "", status=None)
        Writer(Store(tmp_path)).compact()
        assert raw(store, "traces") == ["1", "1", "2", "2"]


@pytest.mark.bulk
@pytest.mark.parametrize("crowded", [False, True], ids=["in place", "merged"])
@pytest.mark.parametrize("moment", range(1, 5))
def test_a_row_written_in_the_middle_of_a_compaction_is_kept(tmp_path, crowded, moment):
    """The other node's last row lands just after the compaction has read its file."""
    other = Writer(Store(tmp_path))
    for run in range(20 * crowded):
        add_file(Store(tmp_path), f"old{run}")
    before = set(Store(tmp_path).parts("runs"))
    add(other, 1, "", "error")
    add(other, 2, "")
    (growing,) = set(Store(tmp_path).parts("runs")) - before
    reads = []

    class Overtaken(Store):
        def get(self, name):
            data = super().get(name)
            reads.append(name)
            if name == growing and reads.count(name) == moment:
                add(other, 3, "")
            return data

    Writer(Overtaken(tmp_path)).compact(redo=["1"])
    if reads.count(growing) < moment:
        add(other, 3, "")
    assert {"2", "3"} <= set(Store(tmp_path).runs()["run_id"].to_pylist())
    other.compact(redo=["1"])
    assert [name for name in raw(Store(tmp_path)) if "old" not in name] == ["2", "3"]
    assert raw(Store(tmp_path), "traces") == sorted(2 * raw(Store(tmp_path)))


@pytest.mark.both
def test_nodes_that_write_and_compact_at_once_leave_one_row_for_each_run(tmp_path):
    Writer(store := Store(tmp_path))
    together, each = threading.Barrier(3), 12 if thorough() else 4

    def sweep(node):
        rng = random.Random(node)
        with Writer(Store(tmp_path)) as writer:
            together.wait()
            for run in range(each):
                add(writer, f"{node}-{run}", "lost", rng.choice(["error", None]))
                add(writer, f"{node}-{run}", "")
                add(writer, f"all-{run}", f"@{node}")
                if rng.random() < 0.3:
                    writer.compact()

    with ThreadPoolExecutor(3) as threads:
        list(threads.map(sweep, range(3)))
    assert store.runs()["status"].to_pylist() == ["optimal"] * 4 * each
    Writer(store).compact()
    assert len(raw(store)) == 4 * each
    assert len(store.traces()) == 8 * each
