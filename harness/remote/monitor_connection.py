"""A worker process's connection to its node monitor, and the node's lock on compiling kernels."""

import fcntl
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from multiprocessing.connection import Client
from pathlib import Path

from numba.core import event

from clusters.local import restore_sigterm, restore_users_folders
from harness.remote.node_monitor import SOCKET


class MonitorConnection:
    """A socket from this process to the monitor of its node.

    A run must not go on unmonitored, so losing the connection ends the process.
    """

    def __init__(self, folder: str) -> None:
        self._lock = threading.Lock()
        try:
            self._connection = Client(str(Path(folder, SOCKET)))
            self._compile_lock = _CompileLock(Path(folder, "compiler"))
        except OSError:
            os._exit(1)

    @contextmanager
    def compile_lock(self) -> Iterator[None]:
        """Make any compilation inside this block wait until no other process on the node compiles.

        Enter it inside `Clock.watching`, so that the wait is not counted in the run's time.
        """
        with event.install_listener("numba:compiler_lock", self._compile_lock):
            yield

    def send(self, message: object) -> None:
        """Send a heartbeat, step, log line, checkpoint or outcome, or None to end monitoring."""
        with self._lock:
            try:
                self._connection.send(message)
            except OSError:
                os._exit(1)

    def interrupted(self) -> bool:
        """Return whether the driver has passed on a Ctrl-C. Once true, it stays true."""
        return self._connection.poll()


class _CompileLock(event.Listener):
    """A file lock that lets one process compile at a time. The next finds the kernel on disk."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("w")
        self._depth = 0

    def on_start(self, event: object) -> None:
        self._depth += 1
        if self._depth == 1:
            fcntl.flock(self._file, fcntl.LOCK_EX)

    def on_end(self, event: object) -> None:
        self._depth -= 1
        if not self._depth:
            fcntl.flock(self._file, fcntl.LOCK_UN)


@cache
def connect_to_monitor(folder: str) -> MonitorConnection:
    """Return this process's connection to the node monitor whose socket is in `folder`.

    The first call also restores the user's folders and the handling of SIGTERM.
    """
    restore_users_folders()
    restore_sigterm()
    return MonitorConnection(folder)
