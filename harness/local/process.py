"""The driver's handle on the child process in which runs are made without Ray."""

import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil
from numba import cloudpickle  # a built-in algorithm's entry may hold a lambda

# Not `multiprocessing`, which would run the user's own script again. Ctrl-C is for the driver.
_START = (
    "import json, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = json.loads(sys.argv[1]); from harness.local.worker import main; main()"
)
_KILL = getattr(signal, "SIGKILL", signal.SIGTERM)  # on Windows the second cannot be caught
_ROOT = str(Path(__file__).parents[2])
_ONE_THREAD = {"NUMBA_NUM_THREADS": "1", "VECLIB_MAXIMUM_THREADS": "1"}


class Died(Exception):
    """The child process ended without being asked to."""


class ChildProcess:
    """A running `harness.local.worker`, with the content of the game that it holds."""

    def __init__(self) -> None:
        paths = json.dumps([_ROOT, *map(str, sys.path)])
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
        )
        self.game: str | None = None
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._read, args=[self._process.stdout], daemon=True).start()

    def send(self, request: object) -> None:
        """Send a request. If the process is gone, the next `receive` says so."""
        assert self._process.stdin is not None
        with suppress(OSError):
            # Twice, so that the child's main thread imports whatever the request needs.
            pickle.dump(cloudpickle.dumps(request), self._process.stdin)
            self._process.stdin.flush()

    def receive(self, seconds: float) -> Any:
        """Return the next message, or None if none comes in `seconds`. It may raise `Died`."""
        try:
            return self._messages.get(timeout=seconds)
        except queue.Empty:
            if (code := self._process.poll()) is None:
                return None
            raise Died(f"signal {-code}" if code < 0 else f"exit code {code}") from None

    def kill(self) -> None:
        """End the process, and any that it started."""
        pids = [self._process.pid] if self._process.poll() is None else []
        with suppress(psutil.Error):
            pids += [each.pid for pid in pids for each in psutil.Process(pid).children(True)]
        for pid in pids:
            with suppress(OSError):
                os.kill(pid, _KILL)
        self._process.wait()
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.close()

    def _read(self, messages: IO[bytes]) -> None:
        with messages, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(messages))
