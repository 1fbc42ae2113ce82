"""The Parquet result store, on a disk or in object storage."""
