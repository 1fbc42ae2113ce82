"""Compact a store: drop the rows of superseded attempts, and merge small files.

Any number of sweeps may write and compact at once, and none waits for another: on many shared file
systems an operating system's lock binds only its own node. Three rules keep every row instead.

1. Rows are written to their new file before the old one goes. A compaction that is cut short
   leaves copies, which `Store` ignores, and never a hole.
2. A file is rewritten in place only on a disk, and only to drop superseded attempts.
   Merges, and the choice between two copies of a row, go to a new file.
3. A file is read for either only after its writer's `file_lock` is revoked. A writer checks its
   lock after each write, so it learns of anything that the compaction may have missed.
"""

import uuid
from collections.abc import Callable, Collection, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reports.store import file_lock
from reports.store.directory import RANKED_BY, STEP_KEY, Store, current_rows, distinct_steps

FULL_ROWS = {"runs": 1_000, "traces": 50_000}  # rows, from which a file is no longer small
EMPTY = "empty.parquet"  # gives a table its columns before it has rows
_SMALL_FILES = 16  # that are left alone: a merge can upset a reader who has just listed them
_ROUNDS = 4

RowFilter = Callable[[pa.Table], np.ndarray]  # which of a file's rows to keep


def new_part(table: str) -> str:
    """Return a new, unique path for a file of `table`, relative to the store's root."""
    return f"{table}/{uuid.uuid4().hex}.parquet"


def compact(store: Store, *, redo: Collection[str] = (), discard: Collection[str] = ()) -> None:
    """Leave one row and one trace for each run, and merge small files.

    The `error` rows of the runs in `redo` are dropped too, and so are the attempts in `discard`.
    """
    for _ in range(_ROUNDS):  # two compactions at once can leave copies for another round
        if not _compact(store, _texts(redo), _texts(discard)):
            break


def _compact(store: Store, redo: pa.Array, discard: pa.Array) -> bool:
    """Make one round of compaction, and say whether it changed anything."""
    files = store.files_of("runs", RANKED_BY)
    if not files:
        return False
    rows = pa.concat_tables(files.values())
    kept = rows.take(current_rows(rows))
    failed = pc.equal(kept["status"], "error").to_numpy()
    kept = kept.filter(~(failed & _among(kept["run_id"], redo) | _among(kept["attempt"], discard)))
    dropped = rows["attempt"].filter(~_among(rows["attempt"], kept["attempt"]))
    settled = kept.filter(pc.not_equal(kept["status"], "error"))["run_id"]

    def kept_rows(part: pa.Table) -> np.ndarray:
        return ~_among(part["attempt"], dropped)

    def kept_steps(part: pa.Table) -> np.ndarray:
        # Steps with no row yet may be those of another sweep's live run.
        ended = _among(part["attempt"], dropped) | _among(part["run_id"], settled)
        return ~ended | _among(part["attempt"], kept["attempt"])

    changed = _compact_table(store, "runs", files, kept_rows, _with_copies(files, ["attempt"]))
    steps = store.files_of("traces", ["run_id", *STEP_KEY])
    return (
        _compact_table(store, "traces", steps, kept_steps, _with_copies(steps, STEP_KEY)) or changed
    )


def _with_copies(files: dict[str, pa.Table], key: Sequence[str]) -> list[str]:
    """List the files that have a row in common with another file."""
    if not files:
        return []
    numbers = np.repeat(np.arange(len(files)), [len(rows) for rows in files.values()])
    rows = pa.concat_tables(files.values()).append_column("file", pa.array(numbers))
    found = rows.group_by(list(key)).aggregate([("file", "min"), ("file", "max")])
    copied = found["attempt"].filter(pc.not_equal(found["file_min"], found["file_max"]))
    names = list(files)
    return [names[number] for number in np.unique(numbers[_among(rows["attempt"], copied)])]


def _compact_table(
    store: Store, table: str, files: dict[str, pa.Table], keep: RowFilter, copied: Sequence[str]
) -> bool:
    """Rewrite the files that have rows to drop, are small or are `copied`; say if any were."""
    sizes = {part: int(keep(rows).sum()) for part, rows in files.items() if part not in copied}
    stale = {part for part, size in sizes.items() if size < len(files[part])}
    sizes = {p: size for p, size in sizes.items() if p in stale or not file_lock.is_held(store, p)}
    groups = [group for group in _groups(sizes, table) if len(group) > 1 or group[0] in stale]
    for group in groups:
        _rewrite(store, table, group, keep, in_place=store.local and len(group) == 1)
    if copied:
        _rewrite(store, table, copied, keep, in_place=False)
    return bool(groups or copied)


def _rewrite(
    store: Store, table: str, parts: Sequence[str], keep: RowFilter, in_place: bool
) -> None:
    for part in parts:
        file_lock.revoke(store, part)
    found = {part: rows for part in parts if (rows := store.read(part)) is not None}
    if not found:  # another sweep has just done this
        return
    rows = pa.concat_tables(found.values(), promote_options="default")
    rows = rows.filter(keep(rows))
    if in_place:
        store.write(parts[0], rows)
        return
    distinct = distinct_steps(rows) if table == "traces" else rows.take(current_rows(rows))
    store.write(new_part(table), distinct)
    for part in found:
        store.delete(part)


def _groups(sizes: dict[str, int], table: str) -> list[list[str]]:
    """Group the files for rewriting: a large one alone, and small ones into about full files."""
    sizes.pop(f"{table}/{EMPTY}", None)
    small = [part for part, size in sizes.items() if size < FULL_ROWS[table]]
    if len(small) <= _SMALL_FILES:
        return [[part] for part in sizes]
    groups = [[part] for part, size in sizes.items() if size >= FULL_ROWS[table]]
    room = 0
    for part in small:
        if room <= 0:
            groups.append([])
            room = FULL_ROWS[table]
        groups[-1].append(part)
        room -= sizes[part]
    return groups


def _texts(values: Collection[str]) -> pa.Array:
    return pa.array(list(values), pa.string())


def _among(values: pa.ChunkedArray, choices: pa.Array | pa.ChunkedArray) -> np.ndarray:
    return np.array(pc.is_in(values, choices).to_numpy(), bool)
