"""A thread that takes a sweep's results to its store, so that the runs never wait for the store."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from reports.store.directory import StoreError
from reports.store.retry import with_retries

_ROUND_SECONDS = 0.1


class Courier:
    def __init__(self, deliver: Callable[[bool], None], say: Callable[[str], None]) -> None:
        """`deliver` writes what is due, or if it is told that this is the last time, everything."""
        self._deliver = deliver
        self._say = say
        self._closing, self._hurried = threading.Event(), threading.Event()
        self._thread = ThreadPoolExecutor(1)
        self._job = self._thread.submit(self._work)

    def check(self) -> None:
        """Raise the error that made the courier give up, if one did."""
        if self._job.done():
            self._job.result()

    def close(self, *, hurried: bool) -> None:
        """Wait for the last delivery. In a hurry, it is tried once and may fail."""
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
                with_retries(partial(self._deliver, last), self._say, pause=self._hurried.wait)
            except StoreError:
                if last or not self._hurried.is_set():
                    raise
