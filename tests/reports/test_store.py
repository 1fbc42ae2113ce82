"""The store keeps one row for each run, readable at every moment, on a disk and in S3."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from reports.store.directory import Store, StoreError
from reports.store.schema import RUNS
from reports.store.writer import Writer
from tests.reports.stores import add, add_file, raw

VERSION_1 = Path(__file__).parents[1] / "data" / "store-v1"


def test_a_new_store_is_readable_before_its_first_row(tmp_path):
    with Writer(Store(tmp_path)):
        assert list(pd.read_parquet(tmp_path / "runs").columns) == RUNS.names
        assert pd.read_parquet(tmp_path / "traces").empty


@pytest.mark.bulk(1)
def test_the_first_good_row_stands_or_else_the_last_error(store):
    with Writer(store) as writer:
        for attempt, status in zip("abc", ["error", "time_limit", "optimal"], strict=True):
            add(writer, 1, attempt, status)
            add(writer, 2, attempt, "error")
        add(writer, 1, "lost", status=None)
        assert sorted(store.runs()["attempt"].to_pylist()) == ["1b", "2c"]
        assert len(store.traces()) == 4
    assert (raw(store), raw(store, "traces")) == (["1b", "2c"], ["1b", "1b", "2c", "2c"])
    with Writer(store) as writer:
        writer.compact(redo=["1", "2"])
        assert (raw(store), raw(store, "traces")) == (["1b"], ["1b", "1b"])


def test_a_sweep_that_ends_does_not_disturb_one_that_goes_on(store):
    with Writer(store) as slow:
        add(slow, 1, "slow")
        add(slow, 2, "slow", status=None)
        with Writer(store) as quick:
            add(quick, 1, "quick")
            add(quick, 3, "quick")
        slow.add_run({"run_id": "2", "attempt": "2slow", "status": "optimal"})
    assert raw(store) == ["1slow", "2slow", "3quick"]
    assert raw(store, "traces") == sorted(2 * raw(store))


def test_a_reader_never_fails_or_sees_a_copy_while_two_sweeps_write(tmp_path):
    def write(name):
        with Writer(Store(tmp_path)) as writer:
            for run in range(30):
                add(writer, f"{name}{run}", "")

    with Writer(Store(tmp_path)), ThreadPoolExecutor(2) as threads:
        writing, seen = [threads.submit(write, name) for name in "ab"], 0
        while not all(future.done() for future in writing):
            runs = pd.read_parquet(tmp_path / "runs").run_id
            assert runs.is_unique
            assert len(runs) >= seen
            seen = len(runs)
        assert [future.result() for future in writing] == [None, None]
    assert len(raw(Store(tmp_path))) == 60


@pytest.mark.bulk(1)
def test_a_long_sweep_keeps_few_files(store):
    with Writer(store) as writer:
        for run in range(36):
            add(writer, run, "")
        assert len(store.parts("runs")) < 10
        assert raw(store) == sorted(map(str, range(36)))


@pytest.mark.bulk(1)
def test_a_compaction_cut_short_anywhere_loses_nothing(store, monkeypatch):
    with Writer(store) as writer:
        for run in range(20):
            add_file(store, run)
        for allowed in count():
            steps = count()

            def cut(step, allowed=allowed, steps=steps):
                def or_fail(*arguments):
                    if next(steps) >= 3**allowed:
                        raise OSError("cut short")
                    step(*arguments)

                return or_fail

            with monkeypatch.context() as patched:
                patched.setattr(store, "write", cut(store.write))
                patched.setattr(store, "delete", cut(store.delete))
                try:
                    writer.compact()
                    break
                except StoreError:
                    assert (len(store.runs()), len(store.traces())) == (20, 40)
    assert allowed > 1
    assert raw(store) == sorted(map(str, range(20)))
    assert len(raw(store, "traces")) == 40
    assert len(store.parts("runs")) <= 17


def test_the_stored_version_1_opens_and_takes_more_rows(tmp_path):
    store = Store(shutil.copytree(VERSION_1, tmp_path / "store"))
    runs = store.runs().to_pandas().set_index("algorithm")
    assert runs.lower["auto"] == pytest.approx(-1 / 24)
    assert set(store.traces()["run_id"].to_pylist()) == set(runs.run_id)
    assert json.loads(store.solution(runs.run_id["auto"]))["status"] == "optimal"
    with Writer(store) as writer:
        add(writer, "new", "")
    assert len(pd.read_parquet(store.path("runs"))) == len(runs) + 1


def test_a_column_added_since_a_file_was_written_is_null(tmp_path):
    with Writer(store := Store(tmp_path)) as writer:
        add(writer, 1, "")
    for part in store.parts("runs"):
        store.write(part, store.read(part).drop_columns("support"))
    assert store.runs()["support"].to_pylist() == [None]


@pytest.mark.parametrize("use", [Writer, Store.runs])
def test_a_newer_format_is_refused_and_left_alone(tmp_path, use):
    (tmp_path / "format.json").write_text('{"format_version": 2}')
    with pytest.raises(StoreError, match=r"format 2.*upgrade"):
        use(Store(tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == ["format.json"]


def test_somebody_elses_parquet_files_are_left_alone(tmp_path):
    (tmp_path / "runs").mkdir()
    pq.write_table(pa.table({"lap": [1]}), tmp_path / "runs" / "laps.parquet")
    with pytest.raises(StoreError, match="did not write"):
        Writer(Store(tmp_path))
    with pytest.raises(StoreError, match="no teamgames results"):
        Store(tmp_path).runs()


def test_no_message_shows_credentials(s3):
    assert Store(s3("sweep")).name == "s3://results/sweep"
    for uri in (s3("sweep") + "&sig=hush", "nothing://key:hush@place/sweep", "s3://a:hush b@[c"):
        with pytest.raises(StoreError) as refusal:
            Store(uri)
        assert "hush" not in str(refusal.value)
