"""Drop the rows that no longer stand, and merge small files.

Rows are always written to their new file before the old one goes. A compaction that is cut short
therefore leaves copies, which `Store` ignores, and never a hole.
"""

import uuid
from collections.abc import Collection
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
    # Where one copy of a row goes, the other is written anew: another sweep may be deleting it.
    touched = ~kept if alone else _among(rows["attempt"], rows["attempt"].filter(~kept))
    ends = np.cumsum([len(table) for table in tables])[:-1]
    masks = dict(zip(parts, np.split(kept, ends), strict=True))
    stale = {part for part, mask in zip(parts, np.split(touched, ends), strict=True) if mask.any()}
    _rewrite(store, "runs", alone, masks, stale)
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
    _rewrite(store, "traces", alone, masks, {part for part in masks if not masks[part].all()})


def _rewrite(
    store: Store, table: str, alone: bool, masks: dict[str, np.ndarray], stale: set[str]
) -> None:
    """Keep the rows that each file's mask selects, rewriting `stale` files and small ones."""
    replaced: list[str] = []
    for group in _groups({part: int(mask.sum()) for part, mask in masks.items()}, table):
        if len(group) == 1 and group[0] not in stale:
            continue
        pieces = [store.read(part).filter(masks[part]) for part in group]
        merged = pa.concat_tables(pieces, promote_options="default")
        target = group.pop(0) if alone else new_part(table)
        store.write(target, distinct_steps(merged) if table == "traces" else merged)
        replaced += group
    for part in replaced:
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
