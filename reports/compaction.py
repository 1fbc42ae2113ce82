"""Drop the rows that no longer stand, and merge small files.

Rows are always written to their new file before the old one goes. A compaction that is cut short
therefore leaves copies, which readers ignore and the next compaction removes, and never a hole.
"""

import uuid
from collections.abc import Callable, Collection
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reports.store import RANKED_BY, Store, distinct_steps, standing

FULL = {"runs": 1_000, "traces": 50_000}  # rows, from which a file is no longer small
EMPTY = "empty.parquet"  # gives a table its columns before it has rows
_SMALL_FILES = 16  # that are left alone: a merge can upset a reader who has just listed them


def new_part(table: str) -> str:
    return f"{table}/{uuid.uuid4().hex}.parquet"


def compact(store: Store, *, alone: bool, redo: Collection[str] = ()) -> None:
    """Leave one row and one trace for each run, less the `error` rows of the runs in `redo`.

    A caller who is `alone` holds the store's lock, and files are rewritten in place. Otherwise
    files must never change once written, and other sweeps may be adding to them or compacting.
    """
    with suppress(FileNotFoundError):  # another sweep is compacting, and will finish the job
        rows = _compact_runs(store, alone, redo)
        _compact_traces(store, alone, rows)


def _compact_runs(store: Store, alone: bool, redo: Collection[str]) -> pa.Table:
    """Returns every row that was there, with whether it was `kept`."""
    parts = store.parts("runs")
    tables = [store.read(part, RANKED_BY) for part in parts]
    rows = pa.concat_tables(tables)
    kept = np.zeros(len(rows), bool)
    kept[standing(rows)] = True
    failed = pc.equal(rows["status"], "error").to_numpy()
    kept &= ~(failed & _among(rows["run_id"], pa.array(redo, pa.string())))
    masks = dict(zip(parts, np.split(kept, np.cumsum([len(t) for t in tables])[:-1]), strict=True))
    _rewrite(store, "runs", alone, masks, lambda table: table)
    return rows.append_column("kept", pa.array(kept))


def _compact_traces(store: Store, alone: bool, rows: pa.Table) -> None:
    kept = rows.filter(rows["kept"])
    settled = kept.filter(pc.not_equal(kept["status"], "error"))["run_id"]
    masks = {}
    for part in store.parts("traces"):
        steps = store.read(part, ["run_id", "attempt"])
        masks[part] = _among(steps["attempt"], kept["attempt"])
        if not alone:  # steps with no row yet may be those of another sweep's live run
            ended = _among(steps["attempt"], rows["attempt"]) | _among(steps["run_id"], settled)
            masks[part] |= ~ended
    _rewrite(store, "traces", alone, masks, distinct_steps)


def _rewrite(
    store: Store,
    table: str,
    alone: bool,
    masks: dict[str, np.ndarray],
    clean: Callable[[pa.Table], pa.Table],
) -> None:
    """Keep the rows that each file's mask selects."""
    for group in _groups({part: int(mask.sum()) for part, mask in masks.items()}, table):
        if len(group) == 1 and masks[group[0]].all():
            continue
        pieces = [store.read(part).filter(masks[part]) for part in group]
        target = group[0] if alone else new_part(table)
        store.write(target, clean(pa.concat_tables(pieces, promote_options="default")))
        for part in group:
            if part != target:
                store.delete(part)


def _groups(sizes: dict[str, int], table: str) -> list[list[str]]:
    """The files, with small ones gathered into groups that are about full."""
    sizes.pop(f"{table}/{EMPTY}", None)
    small = [part for part, size in sizes.items() if size < FULL[table]]
    if len(small) <= _SMALL_FILES:
        return [[part] for part in sizes]
    groups = [[part] for part, size in sizes.items() if size >= FULL[table]]
    room = 0
    for part in small:
        if room <= 0:
            groups.append([])
            room = FULL[table]
        groups[-1].append(part)
        room -= sizes[part]
    return groups


def _among(values: pa.ChunkedArray, choices: pa.Array | pa.ChunkedArray) -> np.ndarray:
    return np.array(pc.is_in(values, choices).to_numpy(), bool)
