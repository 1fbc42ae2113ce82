"""Limit BLAS and OpenMP to one thread during a run, so that one worker uses one CPU.

Their pools otherwise take every core of the machine, which makes times depend on its size and, on
cores that other runs are using, slows everything several times over.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from threadpoolctl import LibController, ThreadpoolController

# A library reads these when it is loaded. One that is loaded already has to be told.
_ON_LOADING = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")


class _Limit:
    """The process-wide limit. Runs may nest or overlap: the first sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs = 0
        self._settings: dict[str, str] = {}
        self._threads: dict[str, int] = {}  # by library, from before

    def enter(self) -> None:
        with self._lock:
            self._runs += 1
            if self._runs == 1:
                self._settings = {k: os.environ[k] for k in _ON_LOADING if k in os.environ}
                os.environ.update(dict.fromkeys(_ON_LOADING, "1"))
                pools = _pools(len(sys.modules))
                self._threads = {pool.filepath: pool.num_threads for pool in pools}
                for pool in pools:
                    pool.set_num_threads(1)

    def leave(self) -> None:
        with self._lock:
            self._runs -= 1
            if not self._runs:
                for name in _ON_LOADING:
                    os.environ.pop(name, None)
                os.environ.update(self._settings)
                usual = max(self._threads.values(), default=1)  # for those that the run loaded
                for pool in _pools(len(sys.modules)):
                    pool.set_num_threads(self._threads.get(pool.filepath, usual))


_LIMIT = _Limit()


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold this process's native thread pools to one thread, and afterwards restore them."""
    _LIMIT.enter()
    try:
        yield
    finally:
        _LIMIT.leave()


@lru_cache(maxsize=1)
def _pools(modules: int) -> list[LibController]:
    """Find the loaded thread pools. That is slow, so it is cached by the number of `modules`."""
    return ThreadpoolController().lib_controllers
