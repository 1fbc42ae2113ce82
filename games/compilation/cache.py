"""The folder of compiled kernels: one for each user, in which a file is named for its content.

Numba's own cache stamps a kernel with its source file alone, so it keeps old machine code when a
callee or a constant in another file changes. It also numbers its files with no lock, so two nodes
that share a folder can load code made for each other's CPU. Here a file is named for everything
that its code depends on, and is never changed once written.
"""

import hashlib
import logging
import os
import pickle
import re
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from numba.core.serialize import dumps

T = TypeVar("T")

_DAY = 24 * 3600
UNUSED_DAYS = 30  # after which a file is deleted
_OURS = re.compile(r".+-[0-9a-f]{24}\.((body|entry|ready)(\.lock)?|[0-9a-f]{32}\.tmp)")
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_LONGEST_WAIT_SECONDS, _POLL_SECONDS = 120.0, 0.02  # a lock's holder may have been suspended
_warned: set[Path] = set()


def cache_folder() -> Path:
    """Return the folder of compiled kernels, which need not exist yet."""
    for variable in ("TEAMGAMES_CACHE", "NUMBA_CACHE_DIR"):
        if os.environ.get(variable):
            return Path(os.environ[variable]).expanduser().absolute()
    home = os.path.expanduser("~")  # noqa: PTH111 (`Path.home` raises for a user who has none)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path(home, ".cache"), "teamgames").absolute()


def read(name: str) -> Any:
    """Return what is stored as `name`, or None if it is missing or damaged."""
    path = cache_folder() / name
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    if hashlib.sha256(payload).digest() != checksum:
        return None
    with suppress(OSError):  # the date says when it was last used
        if path.stat().st_mtime < time.time() - _DAY:
            path.touch()
    return pickle.loads(payload)


def write(name: str, value: object) -> None:
    """Store `value` whole or not at all, since other processes may be reading."""
    path, payload = cache_folder() / name, dumps(value)
    draft = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        _warn(error)


def read_or_make(name: str, make: Callable[[], T]) -> T:
    """Return what is stored as `name`, or make and store it. Only one process makes it."""
    if (value := read(name)) is None:
        with _locked(cache_folder() / f"{name}.lock"):
            if (value := read(name)) is None:
                write(name, value := make())
    return value


def is_writable() -> bool:
    """Return whether kernels can be stored, and warn if they cannot."""
    name = f"probe-{uuid.uuid4().hex[:24]}.ready"
    write(name, True)
    with suppress(OSError):
        (cache_folder() / name).unlink()
        return True
    return False


def prune() -> None:
    """Delete our files that have not been used for `UNUSED_DAYS`. The folder may hold others'."""
    with suppress(OSError):
        for path in cache_folder().iterdir():
            with suppress(OSError):
                if _OURS.fullmatch(path.name) and (
                    path.stat().st_mtime < time.time() - UNUSED_DAYS * _DAY
                ):
                    path.unlink()


def _warn(error: OSError) -> None:
    if (folder := cache_folder()) not in _warned:
        _warned.add(folder)
        logging.getLogger(__name__).warning(
            "warning: compiled kernels cannot be saved in %s (%s), so every process compiles them "
            "again. Set TEAMGAMES_CACHE to a folder that you can write to",
            folder,
            error.strerror,
        )


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock between processes. It only saves work, so where there is none, go on without."""
    with ExitStack() as stack:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.callback(_remove, path)
            _wait_for(stack.enter_context(path.open("w")))
        yield


def _wait_for(lock: Any) -> None:
    until = time.monotonic() + _LONGEST_WAIT_SECONDS
    with suppress(ImportError):  # Windows
        import fcntl

        while time.monotonic() < until:
            with suppress(BlockingIOError):
                return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            time.sleep(_POLL_SECONDS)
    return None


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
