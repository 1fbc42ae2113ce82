"""Add to a store, beside any other sweeps that are adding to it."""

import fcntl
import json
import os
import shutil
from collections.abc import Collection, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Self

import pyarrow as pa

from reports.compaction import EMPTY, FULL, compact, new_part
from reports.schema import FORMAT_VERSION, TABLES
from reports.store import STAGING, Store, StoreError

_UPLOADS = 16  # at once
_MOST_UNMERGED = 32


class Writer:
    """Buffers rows until `flush`, and writes them to files that no other writer touches.

    On a disk, a writer grows one file for each table by replacing it, so that readers never meet
    a copy of a row or a file that has gone. It holds a shared lock meanwhile, and compaction needs
    the lock alone. Where there are no locks, as in object storage, each flush is a new file,
    and the writer merges its own now and then.
    """

    def __init__(self, store: Store) -> None:
        """Create the store if need be."""
        self._store = store
        self._waiting: dict[str, list[Mapping[str, Any]]] = {table: [] for table in TABLES}
        self._growing: dict[str, tuple[list[str], pa.Table]] = {}  # own files, and their rows
        self._solutions: dict[str, bytes] = {}
        with store.errors("write to"):
            self._lock = _create(store)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.flush()
            self.compact()
        finally:
            if self._lock is not None:
                os.close(self._lock)

    def add_steps(self, steps: Iterable[Mapping[str, Any]]) -> None:
        self._waiting["traces"] += steps

    def add_run(self, row: Mapping[str, Any], solution: str | None = None) -> None:
        if solution is not None:
            name = f"solutions/{row['run_id']}.json"
            self._solutions[name] = solution.encode(errors="backslashreplace")
        self._waiting["runs"].append({**row, "format_version": FORMAT_VERSION})

    def flush(self) -> None:
        with self._store.errors("write to"):
            self._put_solutions()
            for table in ("traces", "runs"):  # a row comes last: it says that the rest is there
                if rows := self._waiting[table]:
                    self._append(table, pa.Table.from_pylist(rows, TABLES[table]))
                    rows.clear()

    def compact(self, redo: Collection[str] = ()) -> None:
        """Tidy the store, and drop the `error` rows of the runs in `redo`."""
        self._growing.clear()
        with self._store.errors("write to"):
            if self._lock is None:
                compact(self._store, alone=False, redo=redo)
            else:
                self._compact_if_alone(self._lock, redo)

    def _put_solutions(self) -> None:
        names, texts = list(self._solutions), list(self._solutions.values())
        with ThreadPoolExecutor(1 if self._store.local else _UPLOADS) as threads:
            list(threads.map(self._store.put, names, texts))
        self._solutions.clear()

    def _append(self, table: str, new: pa.Table) -> None:
        parts, earlier = self._growing.get(table) or ([], new[:0])
        rows = pa.concat_tables([earlier, new]).combine_chunks()
        full = len(rows) >= FULL[table]
        if self._lock is not None:
            parts = parts or [new_part(table)]
            self._store.write(parts[0], rows)
        else:
            merge = full or len(parts) >= _MOST_UNMERGED
            self._store.write(part := new_part(table), rows if merge else new)
            while merge and parts:
                self._store.delete(parts.pop())
            parts.append(part)
        self._growing[table] = ([], new[:0]) if full else (parts, rows)

    def _compact_if_alone(self, lock: int, redo: Collection[str]) -> None:
        fcntl.flock(lock, fcntl.LOCK_UN)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            pass  # the last writer to finish will compact
        else:
            shutil.rmtree(self._store.path(STAGING))  # what killed writers left
            self._store.files.create_dir(self._store.path(STAGING))
            compact(self._store, alone=True, redo=redo)
        fcntl.flock(lock, fcntl.LOCK_SH)


def _create(store: Store) -> int | None:
    """Make sure of the store's layout, and that it can be written. Returns its lock, shared."""
    if not store.exists():
        for table in TABLES:
            if (
                any(part != f"{table}/{EMPTY}" for part in store.parts(table))
                and not store.exists()
            ):
                raise StoreError(f"{store.name}/{table} holds files that teamgames did not write")
    lock = None
    if store.local:
        store.files.create_dir(store.root)
        lock = os.open(store.path(".lock"), os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(lock, fcntl.LOCK_SH)
        except OSError:  # some network file systems have no locks
            os.close(lock)
            lock = None
        for folder in (*TABLES, "solutions", STAGING):
            store.files.create_dir(store.path(folder))
    else:
        with suppress(OSError):  # makes the bucket where the URI allows; the rest needs no folders
            store.files.create_dir(store.root)
    for table, schema in TABLES.items():
        store.write(f"{table}/{EMPTY}", schema.empty_table())
    store.put("format.json", json.dumps({"format_version": FORMAT_VERSION}).encode(), durable=True)
    return lock
