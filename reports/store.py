"""A directory of results, on a disk or in object storage.

    format.json    the format's version
    runs/          Parquet files, one row per run
    traces/        Parquet files, one row per progress step
    solutions/     RUN_ID.json

A file only ever appears whole, so a store can be read while it is written, or after a crash.
"""

import json
import os
import re
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import fs

from reports.schema import FORMAT_VERSION, TABLES

STAGING = ".staging"
RANKED_BY = ("run_id", "status", "finished", "attempt")

_URI = re.compile(r"([a-z][\w+.-]*://)(?:(.*)@)?([^?]*)(?:\?(.*))?", re.IGNORECASE | re.DOTALL)
_HARMLESS_SETTINGS = ("region", "scheme", "endpoint_override", "allow_bucket_creation")


class StoreError(ValueError):
    """A store cannot be read or written. The message names the cause, and no credentials."""


class Store:
    def __init__(self, location: str | os.PathLike[str]) -> None:
        """`location` is a path, or a URI that pyarrow opens. It need not exist yet."""
        given = os.fspath(location)
        self.name, self._secrets = _without_credentials(given)
        with self.errors("open"):
            if _URI.fullmatch(given):
                self.files, root = fs.FileSystem.from_uri(given)
            else:
                self.files, root = fs.LocalFileSystem(), str(Path(given).expanduser().absolute())
        self.root = root.rstrip("/")
        self.local = isinstance(self.files, fs.LocalFileSystem)

    def exists(self) -> bool:
        """Whether there are results here. A format newer than this code's is refused."""
        with self.errors("read"):
            marker = self.get("format.json")
        if marker is None:
            return False
        try:
            version = int(json.loads(marker)["format_version"])
        except (ValueError, KeyError, TypeError):
            raise StoreError(
                f"{self.name} has a format.json that teamgames did not write"
            ) from None
        self._check_version(version)
        return True

    def runs(self, columns: Sequence[str] | None = None) -> pa.Table:
        """One row for each run."""
        names = list(columns or TABLES["runs"].names)
        table = self._read_all("runs", list({*names, *RANKED_BY, "format_version"}))
        self._check_version(pc.max(table["format_version"]).as_py() or FORMAT_VERSION)
        return table.take(standing(table)).select(names)

    def traces(self) -> pa.Table:
        """The steps behind the rows of `runs`. Those of runs still going are left out."""
        attempts = self.runs(["attempt"])["attempt"].combine_chunks()
        table = self._read_all("traces", TABLES["traces"].names)
        return distinct_steps(table.filter(pc.is_in(table["attempt"], attempts)))

    def solution(self, run_id: str) -> str | None:
        """The text of a run's solution file, if it has one."""
        with self.errors("read"):
            data = self.get(f"solutions/{run_id}.json")
        return None if data is None else data.decode()

    def parts(self, table: str) -> list[str]:
        """The files of `table`, as paths from the root. Like pyarrow, skip hidden ones."""
        found = self.files.get_file_info(fs.FileSelector(self.path(table), allow_not_found=True))
        names = (info.base_name for info in found if info.is_file and info.extension == "parquet")
        return sorted(f"{table}/{name}" for name in names if not name.startswith((".", "_")))

    def read(self, part: str, columns: Sequence[str] | None = None) -> pa.Table:
        """One file. Any of `columns` that were added since it was written are null."""
        if (data := self.get(part)) is None:
            raise FileNotFoundError(part)
        try:
            table = pq.ParquetFile(pa.BufferReader(data)).read(columns, use_threads=False)
        except pa.ArrowInvalid as error:
            raise StoreError(f"{self.name}/{part} is damaged; move it away: {error}") from None
        if columns is None:
            return table
        schema = TABLES[part.partition("/")[0]]
        empty = pa.schema([schema.field(name) for name in columns]).empty_table()
        return pa.concat_tables([empty, table], promote_options="default")

    def write(self, part: str, table: pa.Table) -> None:
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, compression="zstd")
        self.put(part, sink.getvalue().to_pybytes(), durable=True)

    def get(self, name: str) -> bytes | None:
        try:
            with self.files.open_input_stream(self.path(name)) as stream:
                return stream.read()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def put(self, name: str, data: bytes, *, durable: bool = False) -> None:
        """Create or replace a file in one step. A `durable` one also outlasts a power cut."""
        if not self.local:  # an upload is all or nothing
            with self.files.open_output_stream(self.path(name)) as stream:
                stream.write(data)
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
        with suppress(FileNotFoundError):
            self.files.delete_file(self.path(name))

    def path(self, name: str) -> str:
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
            raise StoreError(f"cannot {verb} {self.name}: {cause}") from None

    def _read_all(self, table: str, columns: Sequence[str]) -> pa.Table:
        if not self.exists():
            raise StoreError(f"{self.name} holds no teamgames results")
        empty = TABLES[table].empty_table().select(columns)
        with self.errors("read"):
            while True:
                with suppress(FileNotFoundError):  # merged into another since it was listed
                    found = [self.read(part, columns) for part in self.parts(table)]
                    return pa.concat_tables([empty, *found])

    def _check_version(self, version: int) -> None:
        if version > FORMAT_VERSION:
            raise StoreError(
                f"{self.name} is in results format {version}, and this teamgames knows formats up "
                f"to {FORMAT_VERSION}: upgrade teamgames, or use another directory"
            )


def standing(runs: pa.Table) -> np.ndarray:
    """The index of each run's standing row: its first that is no error, else its last error."""
    failed = pc.equal(runs["status"], "error")
    finished = runs["finished"].cast(pa.int64())
    rank = pc.if_else(failed, pc.negate(finished), finished)
    keys = pa.table({"failed": failed, "rank": rank, "attempt": runs["attempt"]})
    order = pc.sort_indices(keys, [(name, "ascending") for name in keys.column_names]).to_numpy()
    return np.sort(order[_first_rows(runs.select(["run_id"]).take(order))])


def distinct_steps(traces: pa.Table) -> pa.Table:
    """`traces` without the copies that a merge leaves if it is cut short."""
    return traces.take(_first_rows(traces.select(["attempt", "iteration", "seconds"])))


def _first_rows(keys: pa.Table) -> np.ndarray:
    numbered = keys.append_column("row", pa.array(np.arange(len(keys))))
    first = numbered.group_by(keys.column_names).aggregate([("row", "min")])
    return np.sort(first["row_min"].to_numpy())


def _without_credentials(location: str) -> tuple[str, list[str]]:
    """A name for `location` that is safe to show, and the secrets in it, longest first."""
    if not (uri := _URI.fullmatch(location)):
        return location, []
    scheme, login, path, query = uri.groups("")
    settings = (setting.partition("=") for setting in query.split("&"))
    secrets = [*login.split(":"), *(v for key, _, v in settings if key not in _HARMLESS_SETTINGS)]
    spellings = {spelling for secret in secrets if secret for spelling in (secret, unquote(secret))}
    return scheme + path, sorted(spellings, key=len, reverse=True)
