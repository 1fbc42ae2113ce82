"""A directory of results, on a disk or in object storage.

    format.json    the format's version
    runs/          Parquet files, one row per run
    traces/        Parquet files, one row per progress step
    solutions/     RUN_ID.json
    sweeps/        what each sweep is doing; see `reports.store.status`
    damaged/       corrupt and foreign files; see `reports.store.quarantine`

A file only ever appears whole, so a store can be read while it is written, or after a crash.
"""

import json
import logging
import os
import re
import threading
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import fs

from reports.store.parquet import DamagedFile, decode, encode
from reports.store.schema import FORMAT_VERSION, TABLES
from reports.store.uri import assumes_https, is_uri, with_retry_limit, without_credentials

STAGING, SWEEPS, DAMAGED = ".staging", "sweeps", "damaged"
RANKED_BY = ("run_id", "status", "finished", "attempt")
STEP_KEY = ("attempt", "iteration", "seconds")

_BUSY = re.compile(r"SLOW_DOWN|UNAVAILABLE|INTERNAL_FAILURE|THROTTLING|HTTP status (429|5\d\d)")
_NO_ANSWER = "CURL error"  # which GCS's client also reports as UNAVAILABLE
_READS = 3


class StoreError(ValueError):
    """A store cannot be read or written. The message names the cause, and no credentials."""


class Outage(StoreError):
    """A request to object storage failed, and may succeed if it is tried again."""

    @property
    def busy(self) -> bool:
        """Whether the server itself answered that it cannot serve just now."""
        return bool(_BUSY.search(str(self))) and _NO_ANSWER not in str(self)


class Store:
    """The files of one result store, with methods to read its tables and write single files."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        """Open `location`, a path or a URI that pyarrow knows. It need not exist yet."""
        given = os.fspath(location)
        self.name, self._secrets = without_credentials(given)
        self._assumes_https = assumes_https(given)
        self.local = True  # until it is known, a failure is no outage
        self.damaged: dict[str, str] = {}  # the files that reading has left out, and why
        with self.errors("open"):
            if is_uri(given):
                self.files, root = fs.FileSystem.from_uri(with_retry_limit(given))
            else:
                self.files, root = fs.LocalFileSystem(), str(Path(given).expanduser().absolute())
        self.root = root.rstrip("/")
        self.local = isinstance(self.files, fs.LocalFileSystem)

    def exists(self) -> bool:
        """Say whether there are results here. A newer format than ours raises `StoreError`."""
        with self.errors("read"):
            marker = self.get("format.json")
        if marker is None:
            return False
        if not marker:  # its upload was cut short; each row still says what format it is in
            return True
        try:
            version = int(json.loads(marker)["format_version"])
        except (ValueError, KeyError, TypeError):
            raise StoreError(
                f"{self.name} has a format.json that teamgames did not write"
            ) from None
        self._check_version(version)
        return True

    def runs(self, columns: Sequence[str] | None = None) -> pa.Table:
        """Read the current row of each run, with `columns` or else all columns."""
        names = list(columns or TABLES["runs"].names)
        table = self._read_all("runs", list({*names, *RANKED_BY, "format_version"}))
        self._check_version(pc.max(table["format_version"]).as_py() or FORMAT_VERSION)
        return table.take(current_rows(table)).select(names)

    def traces(self, columns: Sequence[str] | None = None) -> pa.Table:
        """Read the progress steps of the rows in `runs`. Unfinished runs are left out."""
        names = list(columns or TABLES["traces"].names)
        attempts = self.runs(["attempt"])["attempt"].combine_chunks()
        table = self._read_all("traces", list({*names, *STEP_KEY}))
        return distinct_steps(table.filter(pc.is_in(table["attempt"], attempts))).select(names)

    def solution(self, run_id: str) -> str | None:
        """Read the text of a run's solution file, or return None if it has none."""
        with self.errors("read"):
            data = self.get(f"solutions/{run_id}.json")
        return None if data is None else data.decode()

    def parts(self, folder: str, extension: str = "parquet") -> list[str]:
        """List a folder's files as paths from the root, skipping hidden ones as pyarrow does."""
        found = self.files.get_file_info(fs.FileSelector(self.path(folder), allow_not_found=True))
        names = (info.base_name for info in found if info.is_file and info.extension == extension)
        return sorted(f"{folder}/{name}" for name in names if not name.startswith((".", "_")))

    def files_of(self, table: str, columns: Sequence[str]) -> dict[str, pa.Table]:
        """Read `columns` of each undamaged file of `table`, missing no row to a concurrent merge.

        A merge writes before it deletes, so its rows are in a file that the next listing has.
        """
        found: dict[str, pa.Table] = {}
        seen: set[str] = set()
        while True:
            parts = self.parts(table)
            settled = bool(seen) or not parts  # one listing can miss both sides of a merge
            for part in sorted(set(parts) - seen):
                seen.add(part)
                if (rows := self.read(part)) is not None:
                    found[part] = rows.select(columns)
                elif part not in self.damaged:
                    settled = False
            if settled:
                return found

    def read(self, part: str) -> pa.Table | None:
        """Read one Parquet file, or return None if it is gone or damaged.

        A damaged file is recorded in `damaged`, and logged once.
        """
        if (data := self.get(part)) is None:
            self.damaged.pop(part, None)
            return None
        try:
            return decode(data, part.partition("/")[0])
        except DamagedFile as why:
            if part not in self.damaged:
                self.damaged[part] = str(why)
                message = "WARNING: %s/%s is damaged or foreign, and is left out: %s"
                logging.getLogger(__name__).warning(message, self.name.rstrip("/"), part, why)
            return None

    def write(self, part: str, table: pa.Table) -> None:
        """Create or replace one Parquet file, atomically and durably."""
        self.put(part, encode(table), durable=True)

    def get(self, name: str) -> bytes | None:
        """Return a file's bytes, or None if there is no such file."""
        path = self.path(name)
        for last in [*[False] * (_READS - 1), True]:
            size = None
            try:
                with self.files.open_input_file(path) as file:  # a stream would come in pieces
                    size = file.size()
                    return file.read()
            except (FileNotFoundError, NotADirectoryError):
                break
            except OSError:  # a file that goes once it is open gives no more particular error
                if last or (size is None and not self.local):
                    raise
        return None

    def put(self, name: str, data: bytes, *, durable: bool = False) -> None:
        """Create or replace a file in one step. A `durable` one also outlasts a power cut."""
        if not self.local:
            self._upload(name, data)
            return
        staged = Path(self.path(STAGING), uuid.uuid4().hex)
        try:
            with staged.open("wb") as file:
                file.write(data)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            staged.replace(self.path(name))
        except OSError:
            staged.unlink(missing_ok=True)
            raise

    def delete(self, name: str) -> None:
        """Delete a file, if it is there."""
        with suppress(FileNotFoundError):
            self.files.delete_file(self.path(name))

    def path(self, name: str) -> str:
        """Return the file system's path for `name`, which is relative to the store's root."""
        return f"{self.root}/{name}"

    @contextmanager
    def errors(self, verb: str) -> Iterator[None]:
        """Turn a failure of the file system into a `StoreError`."""
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            cause = getattr(error, "strerror", None) or str(error)
            for secret in self._secrets:
                cause = cause.replace(secret, "***")
            if self._assumes_https and re.search("SSL|TLS", cause):
                cause += ". If the server speaks plain http, add &scheme=http to the URI"
            kind = StoreError if self.local else Outage
            raise kind(f"cannot {verb} {self.name}: {' '.join(cause.split())}") from None

    def _upload(self, name: str, data: bytes) -> None:
        """Write one object, never from the main thread.

        Ctrl-C there could drop the stream midway, and pyarrow would then commit a partial object.
        """
        if threading.current_thread() is threading.main_thread():
            with ThreadPoolExecutor(1) as thread:
                thread.submit(self._upload, name, data).result()
            return
        stream = self.files.open_output_stream(self.path(name))
        try:
            stream.write(data)
            stream.close()
        finally:
            del stream  # now, and not with the traceback, after a later upload has gone through

    def _read_all(self, table: str, columns: Sequence[str]) -> pa.Table:
        if not self.exists():
            raise StoreError(f"{self.name} holds no teamgames results")
        empty = TABLES[table].empty_table().select(columns)
        with self.errors("read"):
            return pa.concat_tables([empty, *self.files_of(table, columns).values()])

    def _check_version(self, version: int) -> None:
        if version > FORMAT_VERSION:
            raise StoreError(
                f"{self.name} is in results format {version}, and this teamgames knows formats up "
                f"to {FORMAT_VERSION}: upgrade teamgames, or use another directory"
            )


def current_rows(runs: pa.Table) -> np.ndarray:
    """Return the index of each run's current row: its first non-error, else its last error."""
    failed = pc.equal(runs["status"], "error")
    finished = runs["finished"].cast(pa.int64())
    rank = pc.if_else(failed, pc.negate(finished), finished)
    keys = pa.table({"failed": failed, "rank": rank, "attempt": runs["attempt"]})
    order = pc.sort_indices(keys, [(name, "ascending") for name in keys.column_names]).to_numpy()
    return np.sort(order[_first_rows(runs.select(["run_id"]).take(order))])


def distinct_steps(traces: pa.Table) -> pa.Table:
    """Return `traces` without the duplicates that an interrupted merge leaves."""
    return traces.take(_first_rows(traces.select(STEP_KEY)))


def _first_rows(keys: pa.Table) -> np.ndarray:
    numbered = keys.append_column("row", pa.array(np.arange(len(keys))))
    first = numbered.group_by(keys.column_names).aggregate([("row", "min")])
    return np.sort(first["row_min"].to_numpy())
