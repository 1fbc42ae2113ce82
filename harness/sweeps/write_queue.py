"""A thread that writes a sweep's results to its store, so that no run waits for the store."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from reports.store.directory import StoreError
from reports.store.retry import with_retries

_ROUND_SECONDS = 0.1


class WriteQueue:
    """A background thread that calls `write` ten times a second, and retries it if it fails."""

    def __init__(self, write: Callable[[bool], None], log: Callable[[str], None]) -> None:
        """Start the thread. `write(last)` writes what is due, or everything if `last` is true."""
        self._write = write
        self._log = log
        self._closing, self._hurried = threading.Event(), threading.Event()
        self._thread = ThreadPoolExecutor(1)
        self._job = self._thread.submit(self._work)

    def check(self) -> None:
        """Raise the error that made the thread give up, if one did."""
        if self._job.done():
            self._job.result()

    def close(self, *, hurried: bool) -> None:
        """Wait for the last write. If `hurried`, it is tried only once and may fail."""
        try:
            if hurried:
                self._hurried.set()
            self._closing.set()
            self._job.result()
        except StoreError:
            if not hurried:
                raise
        finally:
            self._hurried.set()
            self._closing.set()
            self._thread.shutdown()

    def _work(self) -> None:
        last = False
        while not last:
            last = self._closing.wait(_ROUND_SECONDS)
            try:
                with_retries(partial(self._write, last), self._log, pause=self._hurried.wait)
            except StoreError:
                if last or not self._hurried.is_set():
                    raise
