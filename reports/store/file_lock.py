"""A writer's claim on the file that it is growing on a disk.

A claim is an empty file, which anyone may revoke. Files in object storage never change, and have
no claims.
"""

import errno
import os
import time
from contextlib import suppress
from pathlib import Path

from reports.store.directory import STAGING, Store

_ABANDONED_SECONDS = 24 * 3600


def acquire(store: Store, part: str) -> None:
    _path(store, part).touch()


def renew(store: Store, part: str) -> bool:
    """Whether the claim still stands. Unlike a look, a change is never answered from a cache."""
    try:
        os.utime(_path(store, part))
    except OSError as error:  # which may only mean that the file system keeps no times
        return error.errno not in (errno.ENOENT, errno.ESTALE) and is_held(store, part)
    return True


def is_held(store: Store, part: str) -> bool:
    return store.local and _path(store, part).exists()


def revoke(store: Store, part: str) -> None:
    if store.local:
        _path(store, part).unlink(missing_ok=True)


def clear_abandoned(store: Store) -> None:
    """Remove the claims and half-written files that killed writers left a day or more ago."""
    for path in Path(store.path(STAGING)).glob("*") if store.local else ():
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                path.unlink()


def _path(store: Store, part: str) -> Path:
    return Path(store.path(STAGING), f"{part.replace('/', '.')}.claim")
