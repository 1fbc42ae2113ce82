"""A worker process's connection to its node monitor."""

import os
import threading
from functools import cache
from multiprocessing.connection import Client
from pathlib import Path

from clusters.local import restore_sigterm, restore_users_folders
from clusters.worker import collect_as_usual
from harness.remote.node_monitor import SOCKET


class MonitorConnection:
    """A socket from this process to the monitor of its node.

    A run must not go on unmonitored, so losing the connection ends the process.
    """

    def __init__(self, folder: str) -> None:
        self._lock = threading.Lock()
        try:
            self._connection = Client(str(Path(folder, SOCKET)))
        except OSError:
            os._exit(1)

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


@cache
def connect_to_monitor(folder: str) -> MonitorConnection:
    """Return this process's connection to the node monitor whose socket is in `folder`.

    The first call also restores the user's folders and the handling of SIGTERM.
    """
    restore_users_folders()
    collect_as_usual()
    restore_sigterm()
    return MonitorConnection(folder)
