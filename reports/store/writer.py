"""Add to a store, beside any other sweeps that are adding to it."""

import json
import threading
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, Self

import pyarrow as pa

from reports.store import file_lock
from reports.store.compaction import EMPTY, FULL_ROWS, compact, new_part
from reports.store.directory import STAGING, SWEEPS, Store, StoreError
from reports.store.parquet import encode
from reports.store.schema import FORMAT_VERSION, TABLES

_UPLOADS = 16  # at once
_MOST_UNMERGED = 32


class Writer:
    """Buffers rows until `flush`, and writes them to files of its own.

    On a disk, a writer grows one file for each table by replacing it, so that readers never meet
    a copy of a row or a file that has gone. In object storage each flush is a new file, and the
    writer merges its own now and then.

    One thread may add while another flushes. A flush that fails keeps its rows for the next.
    """

    def __init__(self, store: Store) -> None:
        """Create the store if need be."""
        self._store = store
        self._adding, self._flushing = threading.Lock(), threading.Lock()
        self._waiting: dict[str, list[Mapping[str, Any]]] = {table: [] for table in TABLES}
        self._solutions: dict[str, bytes] = {}
        self._growing: dict[str, tuple[list[str], pa.Table]] = {}  # own files, and their rows
        # A failed write may have gone through all the same, so it is repeated exactly.
        self._pending: deque[Callable[[], None]] = deque()
        with store.errors("write to"):
            _create(store)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.compact()

    def add_steps(self, steps: Iterable[Mapping[str, Any]]) -> None:
        """Buffer progress steps, as rows of the table `traces`."""
        with self._adding:
            self._waiting["traces"] += steps

    def add_run(self, row: Mapping[str, Any], solution: str | None = None) -> None:
        """Buffer a finished run's row, with the text of its solution file if it has one."""
        with self._adding:
            if solution is not None:
                name = f"solutions/{row['run_id']}.json"
                self._solutions[name] = solution.encode(errors="backslashreplace")
            self._waiting["runs"].append({**row, "format_version": FORMAT_VERSION})

    def flush(self) -> None:
        """Write all that is buffered. A run's row goes after its solution and its trace."""
        with self._flushing:
            self._run_pending()
            with self._adding:
                waiting, self._waiting = self._waiting, {table: [] for table in TABLES}
                solutions, self._solutions = self._solutions, {}
            self._pending.append(partial(self._put_solutions, solutions))
            for table in ("traces", "runs"):  # a row comes last: it says that the rest is there
                if rows := waiting[table]:
                    append = self._grow if self._store.local else self._add_file
                    append(table, pa.Table.from_pylist(rows, TABLES[table]))
            self._run_pending()

    def compact(self, redo: Collection[str] = ()) -> None:
        """Flush, compact the store, and drop the `error` rows of the runs in `redo`."""
        self.flush()
        with self._store.errors("write to"):
            while self._growing:
                file_lock.revoke(self._store, self._growing.popitem()[1][0][0])
            file_lock.clear_abandoned(self._store)
            compact(self._store, redo=redo)

    def _run_pending(self) -> None:
        with self._store.errors("write to"):
            while self._pending:
                self._pending[0]()
                self._pending.popleft()

    def _put_solutions(self, solutions: dict[str, bytes]) -> None:
        def put(name: str) -> None:
            self._store.put(name, solutions[name])
            del solutions[name]

        with ThreadPoolExecutor(1 if self._store.local else _UPLOADS) as threads:
            list(threads.map(put, list(solutions)))

    def _with_earlier(self, table: str, new: pa.Table) -> tuple[list[str], pa.Table]:
        parts, earlier = self._growing.get(table) or ([], new[:0])
        return parts, pa.concat_tables([earlier, new]).combine_chunks()

    def _add_file(self, table: str, new: pa.Table) -> None:
        parts, rows = self._with_earlier(table, new)
        part, full = new_part(table), len(rows) >= FULL_ROWS[table]
        merge = full or len(parts) >= _MOST_UNMERGED
        self._pending.append(partial(self._store.write, part, rows if merge else new))
        if merge:
            self._pending.extend(partial(self._store.delete, old) for old in parts)
        self._growing[table] = [part] if merge else [*parts, part], rows
        if full:
            del self._growing[table]

    def _grow(self, table: str, new: pa.Table) -> None:
        self._pending.append(partial(self._replace, table, *self._with_earlier(table, new)))

    def _replace(self, table: str, parts: list[str], rows: pa.Table) -> None:
        """Overwrite the writer's file, or move to a new one if a compaction revoked its lock."""
        store, lost = self._store, []
        part = parts[0] if parts else self._new_locked_part(table)
        store.write(part, rows)
        while not file_lock.renew(store, part):
            lost.append(part)
            store.write(part := self._new_locked_part(table), rows)
        for old in lost:
            store.delete(old)
        self._growing[table] = [part], rows
        if len(rows) >= FULL_ROWS[table]:
            file_lock.revoke(store, part)
            del self._growing[table]

    def _new_locked_part(self, table: str) -> str:
        file_lock.acquire(self._store, part := new_part(table))
        return part


def _create(store: Store) -> None:
    """Create any missing part of the store's layout, which also shows that it is writable."""
    if not store.exists():
        for table in TABLES:
            if (
                any(part != f"{table}/{EMPTY}" for part in store.parts(table))
                and not store.exists()
            ):
                raise StoreError(f"{store.name}/{table} holds files that teamgames did not write")
    if store.local:
        for folder in ("", *TABLES, "solutions", SWEEPS, STAGING):
            store.files.create_dir(store.path(folder))
    else:
        with suppress(OSError):  # makes the bucket where the URI allows; the rest needs no folders
            store.files.create_dir(store.root)
    layout = {f"{table}/{EMPTY}": encode(schema.empty_table()) for table, schema in TABLES.items()}
    layout["format.json"] = json.dumps({"format_version": FORMAT_VERSION}).encode()
    for name, data in layout.items():
        if store.get(name) != data:  # a good file is never put at risk
            store.put(name, data, durable=True)
