"""One unfit file is named, costs only its own runs, and is kept."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import reports
from reports.store.directory import Store
from reports.store.writer import Writer
from tests.reports import sweeps
from tests.reports.stores import add_file, raw


def parquet(**columns):
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table(columns), sink)
    return sink.getvalue().to_pybytes()


def flipped(data):
    """One bit of a page, in a column that neither resuming nor compaction needs."""
    group = pq.ParquetFile(pa.BufferReader(data)).metadata.row_group(0)
    (chunk,) = (
        c for c in map(group.column, range(group.num_columns)) if c.path_in_schema == "lower"
    )
    at = (chunk.dictionary_page_offset or chunk.data_page_offset) + chunk.total_compressed_size - 1
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


HARMS = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeroed": lambda data: data[:4] + bytes(len(data) - 12) + data[-8:],
    "one bit": flipped,
    "foreign": lambda data: parquet(lap=[1]),
    "lookalike": lambda data: parquet(run_id=[1], attempt=[1], status=[1], iteration=[1]),
}


def spoil(store, table, harm):
    Writer(store)
    add_file(store, "good")
    part = add_file(store, "bad")[table]
    store.put(part, spoilt := HARMS[harm](store.get(part)))
    return part, spoilt


@pytest.mark.bulk
@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("table", ["runs", "traces"])
def test_reading_names_the_file_once_and_goes_on(tmp_path, caplog, table, harm):
    part, spoilt = spoil(store := Store(tmp_path), table, harm)
    assert set(store.traces()["run_id"].to_pylist()) == {"good"}
    assert len(store.runs()) == (1 if table == "runs" else 2)
    Writer(store).compact()
    assert (caplog.text.count(part), store.get(part)) == (1, spoilt)


@pytest.mark.bulk
@pytest.mark.parametrize("table", ["runs", "traces"])
def test_a_sweep_sets_the_file_aside_and_lacks_its_runs(store, table):
    from reports.store.quarantine import quarantine_damaged_files

    part, spoilt = spoil(store, table, "cut short")
    (line,) = quarantine_damaged_files(store, ["good", "bad"])
    assert line.endswith(f"/damaged/{part}")
    assert (store.get(f"damaged/{part}"), raw(store)) == (spoilt, ["good"])
    assert len(store.parts("damaged/runs")) == 1  # the file, or the row that lost its trace
    assert "good" in raw(store, "traces")
    assert quarantine_damaged_files(store, ["good", "bad"]) == []


def test_a_foreign_file_among_the_traces_costs_no_run(tmp_path):
    from reports.store.quarantine import quarantine_damaged_files

    Writer(store := Store(tmp_path))
    add_file(store, "good")
    for lap in (1, 2):
        store.put("traces/laps.parquet", parquet(lap=[lap]))
        quarantine_damaged_files(store, ["good"])
    assert (raw(store), len(store.parts("damaged/traces"))) == (["good"], 2)


def test_a_report_is_made_without_the_traces(tmp_path, caplog):
    sweeps.write(tmp_path, [sweeps.run("kuhn:ranks=4", name) for name in ("auto", "cmb")])
    for path in (tmp_path / "traces").iterdir():
        path.write_bytes(b"PAR1")
    assert "cmb" in reports.load(tmp_path).html()
    assert "is damaged or foreign" in caplog.text
