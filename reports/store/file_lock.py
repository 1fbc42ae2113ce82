"""A revocable lock that a writer holds on the file that it is extending on a disk.

The lock is an empty marker file, and not a lock of the operating system. It blocks nobody: a
compaction revokes it by deleting the marker, and the writer then moves to a new file. Files in
object storage never change, and have no locks.
"""

import errno
import os
import time
from contextlib import suppress
from pathlib import Path

from reports.store.directory import STAGING, Store

_ABANDONED_SECONDS = 24 * 3600


def acquire(store: Store, part: str) -> None:
    """Take the lock on the file `part`."""
    _path(store, part).touch()


def renew(store: Store, part: str) -> bool:
    """Refresh the lock, and say whether it is still held.

    It touches the marker because a network file system may answer a mere read from its cache.
    """
    try:
        os.utime(_path(store, part))
    except OSError as error:  # which may only mean that the file system keeps no times
        return error.errno not in (errno.ENOENT, errno.ESTALE) and is_held(store, part)
    return True


def is_held(store: Store, part: str) -> bool:
    """Say whether some writer holds the lock on the file `part`."""
    return store.local and _path(store, part).exists()


def revoke(store: Store, part: str) -> None:
    """Remove the lock on the file `part`, whoever holds it."""
    if store.local:
        _path(store, part).unlink(missing_ok=True)


def clear_abandoned(store: Store) -> None:
    """Remove the locks and half-written files that killed writers left a day or more ago."""
    for path in Path(store.path(STAGING)).glob("*") if store.local else ():
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                path.unlink()


def _path(store: Store, part: str) -> Path:
    return Path(store.path(STAGING), f"{part.replace('/', '.')}.claim")
