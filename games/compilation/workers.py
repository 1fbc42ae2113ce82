"""Processes that compile kernels into the cache, side by side.

They are plain subprocesses, since `multiprocessing` would run the user's script again in each.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Self

from games.compilation.dispatcher import Kernel, Types

Job = tuple[Kernel, Types]

_START = "import sys; sys.path[:] = sys.argv[1:]; from {0} import _serve; _serve()"


class Workers:
    """Up to `count` processes, each started when there is work for it.

    A job that fails there is only counted as done. The kernel's first call compiles it again, and
    shows any error.
    """

    def __init__(self, count: int) -> None:
        self.done = 0  # jobs
        self._threads = ThreadPoolExecutor(count)
        self._own = threading.local()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
        for process in self._processes:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            with suppress(OSError), process:  # which closes its pipes, and waits for it
                pass

    def submit(self, jobs: Sequence[Job]) -> Future[None]:
        """Have one process compile `jobs` in turn."""
        return self._threads.submit(self._compile, jobs)

    def _compile(self, jobs: Sequence[Job]) -> None:
        for job in jobs:
            with suppress(OSError, pickle.PicklingError):
                process = self._process()
                assert process.stdin
                assert process.stdout
                process.stdin.write(pickle.dumps(pickle.dumps(job)))
                process.stdin.flush()
                process.stdout.read(1)
            with self._lock:
                self.done += 1

    def _process(self) -> "subprocess.Popen[bytes]":
        """Return this thread's process."""
        with self._lock:
            if self._closed:
                raise BrokenPipeError
            if not hasattr(self._own, "process"):
                self._own.process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START.format(__name__), *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                    start_new_session=True,  # Ctrl-C is for the parent, which then ends them
                )
                self._processes.append(self._own.process)
            return self._own.process


def _serve() -> None:
    """Compile each job on standard input and answer with a byte, until the parent is gone."""
    answers = os.dup(1)
    os.dup2(2, 1)
    while True:
        job = pickle.load(sys.stdin.buffer)
        with suppress(Exception):
            kernel, arguments = pickle.loads(job)
            kernel.store(arguments)
        os.write(answers, b".")
