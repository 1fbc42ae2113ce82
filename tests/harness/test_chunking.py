"""How a batch is cut into tasks, given the times of its items."""

from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.remote.chunking import Chunker, TaskTiming, name_of
from harness.runs.task_times import TaskTimes


def timed_chunker(count, item, workers=2):
    timing = TaskTiming()
    timing.record_batch(item, tasks=0)
    return Chunker(count, timing, workers)


def test_work_smaller_than_a_task_stays_unless_an_item_proves_long():
    chunker = timed_chunker(20, 1e-4)
    assert not chunker.worth_a_task()
    assert chunker.worth_a_task(at_least=0.01)
    assert timed_chunker(2000, 1e-4).worth_a_task()
    assert not Chunker(2000, TaskTiming(), 2).worth_a_task()


def test_small_items_go_in_chunks_and_long_ones_alone():
    chunker = timed_chunker(10_000, 1e-4)
    sizes = []
    while chunker.worth_a_task():
        sizes.append(len(chunker.chunk()))
    assert sizes == sorted(sizes, reverse=True)
    assert len(sizes) * chunker.timing.overhead < 0.1 * sum(sizes) * 1e-4
    assert timed_chunker(100, 1.0).chunk() == [0]


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.floats(0, 0.1), min_size=1), st.integers(2, 1000), st.integers(1, 5))
def test_every_item_is_in_one_chunk_and_in_order(seconds, workers, most):
    chunker, done = Chunker(len(seconds), TaskTiming(), workers), []
    while chunker.waiting:
        chunk = chunker.chunk()
        done += chunk[:most]
        chunker.record([seconds[index] for index in chunk[:most]])
        chunker.put_back(chunk[most:])
    assert done == list(range(len(seconds)))
    assert (chunker.seconds, chunker.longest) == (pytest.approx(sum(seconds)), max(seconds))


def test_a_spell_of_slow_tasks_does_not_keep_work_in_the_actor_for_ever():
    chunker = timed_chunker(10, 0.01)
    for _ in range(30):
        chunker.timing.record_task(5.0)
    assert not chunker.worth_a_task()
    for _ in range(100):
        chunker.timing.record_batch(0.01, tasks=0)
    assert chunker.worth_a_task()


def test_a_partial_is_timed_as_its_function():
    assert name_of(partial(timed_chunker, 1)) == name_of(timed_chunker) != name_of(name_of)


def test_the_record_of_a_long_run_stays_small():
    times = TaskTimes()
    for batch in range(1, 10_001):
        times.record_batch("f", batch, batch / 100, 0.01, 0.0)
    rows = times.summary(1.0)["batches"]
    assert len(rows) < 20
    assert sum(row["items"] for row in rows) == 50_005_000
