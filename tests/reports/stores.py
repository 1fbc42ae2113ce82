"""Put the least of a run into a store, and see what is there."""

from datetime import UTC, datetime

import pyarrow as pa
import pyarrow.parquet as pq

from reports.store.compaction import new_part
from reports.store.schema import TABLES


def _rows(run, attempt, status):
    names = {"run_id": str(run), "attempt": f"{run}{attempt}"}
    steps = [{**names, "iteration": step, "seconds": step / 2} for step in (1, 2)]
    return steps, {**names, "status": status, "iterations": 2, "finished": datetime.now(UTC)}


def add(writer, run, attempt, status="optimal"):
    steps, row = _rows(run, attempt, status)
    writer.add_steps(steps)
    if status:
        writer.add_run(row)
    writer.flush()


def add_file(store, run):
    """As a sweep of one run leaves it. Returns the file of each table."""
    steps, row = _rows(run, "", "optimal")
    parts = {table: new_part(table) for table in TABLES}
    for table, rows in (("traces", steps), ("runs", [row])):
        store.write(parts[table], pa.Table.from_pylist(rows, TABLES[table]))
    return parts


def raw(store, table="runs"):
    """The attempts as anyone's Parquet reader finds them."""
    return sorted(pq.read_table(store.path(table), filesystem=store.files)["attempt"].to_pylist())
