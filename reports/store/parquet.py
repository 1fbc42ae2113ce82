"""Encode a table's rows as Parquet bytes, and decode and validate such bytes."""

import pyarrow as pa
import pyarrow.parquet as pq

from reports.store.schema import TABLES

# The columns that a row is nothing without.
_KEYS = {"runs": ("run_id", "attempt", "status"), "traces": ("run_id", "attempt", "iteration")}


class DamagedFile(Exception):
    """A file is corrupt, or was not written by teamgames. The message gives the symptom."""


def encode(rows: pa.Table) -> bytes:
    """Return `rows` as a compressed Parquet file with page checksums."""
    sink = pa.BufferOutputStream()
    pq.write_table(rows, sink, compression="zstd", write_page_checksum=True)
    return sink.getvalue().to_pybytes()


def decode(data: bytes, table: str) -> pa.Table:
    """Decode a file of `table`, or raise `DamagedFile`.

    Every column is read, so that all readers agree on which files are damaged. Columns that were
    added since the file was written are null, and unknown ones are kept.
    """
    try:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        rows = file.read(use_threads=False)
        rows.validate(full=True)
        for name in _KEYS[table]:
            if name not in rows.column_names or rows[name].null_count:
                raise DamagedFile(f"it has rows with no {name}")
        return pa.concat_tables([TABLES[table].empty_table(), rows], promote_options="default")
    except MemoryError:
        raise
    except (OSError, ValueError, KeyError, pa.ArrowException) as error:
        raise DamagedFile(" ".join(str(error).split())) from None
