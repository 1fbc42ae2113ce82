"""Move damaged and foreign files out of a store's tables, where they stop other Parquet readers."""

import uuid
from collections.abc import Collection

import pyarrow as pa
import pyarrow.compute as pc

from reports.store.compaction import EMPTY, compact, new_part
from reports.store.directory import DAMAGED, Store
from reports.store.schema import TABLES


def quarantine_damaged_files(store: Store, runs: Collection[str]) -> list[str]:
    """Move damaged files to the store's `damaged/` folder, and return a message for each.

    Those of `runs` whose trace was in such a file lose their row too, so that they are run again.
    Nothing is thrown away.
    """
    rows, steps = store.runs(), store.traces(["attempt", "iteration"])
    damaged = [part for part in store.damaged if not part.endswith(f"/{EMPTY}")]
    with store.errors("write to"):
        if any(part.startswith("traces/") for part in damaged):
            rows = rows.filter(pc.is_in(rows["run_id"], pa.array(list(runs), pa.string())))
            _drop_runs_without_trace(store, rows, steps)
        return [line for part in damaged if (line := _move(store, part))]


def _move(store: Store, part: str) -> str | None:
    if store.read(part) is not None or (data := store.get(part)) is None:
        return None  # another sweep was in the middle of writing it, or has moved it
    place = f"{DAMAGED}/{part}"
    if store.get(place) not in (None, data):
        place = place.replace(".parquet", f".{uuid.uuid4().hex[:8]}.parquet")
    _create_folders(store)
    store.put(place, data, durable=True)
    store.delete(part)
    return f"{part} is kept as {store.name.rstrip('/')}/{place}"


def _drop_runs_without_trace(store: Store, rows: pa.Table, steps: pa.Table) -> None:
    last = steps.group_by("attempt").aggregate([("iteration", "max")])
    reached = last["iteration_max"].take(pc.index_in(rows["attempt"], last["attempt"]))
    untraced = rows.filter(pc.less(reached, rows["iterations"].fill_null(0)).fill_null(True))
    if len(untraced):
        _create_folders(store)
        store.write(f"{DAMAGED}/{new_part('runs')}", untraced)
        compact(store, discard=untraced["attempt"].to_pylist())


def _create_folders(store: Store) -> None:
    for table in TABLES if store.local else ():
        store.files.create_dir(store.path(f"{DAMAGED}/{table}"))
