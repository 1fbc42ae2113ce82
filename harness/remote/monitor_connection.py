"""A worker process's ties to its node: the warden, and the turn to compile."""

import fcntl
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from multiprocessing.connection import Client
from pathlib import Path

from numba.core import event

from clusters.local import restore_users_folders
from harness.remote.node_monitor import SOCKET


class Link:
    """A run that its warden cannot hear must not go on, so losing the link ends the process."""

    def __init__(self, folder: str) -> None:
        self._lock = threading.Lock()
        try:
            self._connection = Client(str(Path(folder, SOCKET)))
            self._turn = _CompilerTurn(Path(folder, "compiler"))
        except OSError:
            os._exit(1)

    @contextmanager
    def taking_turns(self) -> Iterator[None]:
        """Take turns to compile. Enter this inside `Clock.watching`, so that waiting is free."""
        with event.install_listener("numba:compiler_lock", self._turn):
            yield

    def send(self, message: object) -> None:
        with self._lock:
            try:
                self._connection.send(message)
            except OSError:
                os._exit(1)

    def interrupted(self) -> bool:
        """Whether Ctrl-C has been passed on. That ends the sweep, so it is never unsaid."""
        return self._connection.poll()


class _CompilerTurn(event.Listener):
    """Lets one process of the node compile at a time. The next then finds the kernel on disk."""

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
def link_to(folder: str) -> Link:
    """This process's link to the warden at `folder`. The first call also settles the process in."""
    restore_users_folders()
    # Ray turns SIGTERM into SystemExit, which would read as the algorithm's own crash.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    return Link(folder)
