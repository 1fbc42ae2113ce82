"""How a batch is cut into tasks, given the times of its items."""

from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.remote.chunking import Deal, Pace, name_of
from harness.runs.task_times import TaskTimes


def paced(count, item, workers=2):
    pace = Pace()
    pace.note_batch(item, tasks=0)
    return Deal(count, pace, workers)


def test_work_smaller_than_a_task_stays_unless_an_item_proves_long():
    deal = paced(20, 1e-4)
    assert not deal.worth_a_task()
    assert deal.worth_a_task(at_least=0.01)
    assert paced(2000, 1e-4).worth_a_task()
    assert not Deal(2000, Pace(), 2).worth_a_task()


def test_small_items_go_in_chunks_and_long_ones_alone():
    deal = paced(10_000, 1e-4)
    sizes = []
    while deal.worth_a_task():
        sizes.append(len(deal.chunk()))
    assert sizes == sorted(sizes, reverse=True)
    assert len(sizes) * deal.pace.overhead < 0.1 * sum(sizes) * 1e-4
    assert paced(100, 1.0).chunk() == [0]


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.floats(0, 0.1), min_size=1), st.integers(2, 1000), st.integers(1, 5))
def test_every_item_is_dealt_once_and_in_order(seconds, workers, most):
    deal, done = Deal(len(seconds), Pace(), workers), []
    while deal.waiting:
        chunk = deal.chunk()
        done += chunk[:most]
        deal.note([seconds[index] for index in chunk[:most]])
        deal.hand_back(chunk[most:])
    assert done == list(range(len(seconds)))
    assert (deal.seconds, deal.longest) == (pytest.approx(sum(seconds)), max(seconds))


def test_a_spell_of_slow_tasks_does_not_keep_work_in_the_actor_for_ever():
    deal = paced(10, 0.01)
    for _ in range(30):
        deal.pace.note_task(5.0)
    assert not deal.worth_a_task()
    for _ in range(100):
        deal.pace.note_batch(0.01, tasks=0)
    assert deal.worth_a_task()


def test_a_partial_is_timed_as_its_function():
    assert name_of(partial(paced, 1)) == name_of(paced) != name_of(name_of)


def test_the_record_of_a_long_run_stays_small():
    times = TaskTimes()
    for batch in range(1, 10_001):
        times.note_batch("f", batch, batch / 100, 0.01, 0.0)
    rows = times.summary(1.0)["batches"]
    assert len(rows) < 20
    assert sum(row["items"] for row in rows) == 50_005_000
