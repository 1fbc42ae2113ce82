"""The decorator for compiled loops."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from numba import __version__, njit
from numba.core.caching import FunctionCache, IndexDataCacheFile

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile `function` on first use and cache it on disk.

    Kernels release the GIL, so that progress lines and limits stay live while they run.
    """
    compiled = njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache can be written
        compiled._cache = _Cache(function)
    return compiled


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _FilesByKey(self.cache_path, self._impl.filename_base, stamp)


class _FilesByKey:
    """Gives each compilation files of its own, named for its CPU, argument types and source.

    Numba would number them in one index, with no lock. Two nodes that share the folder can take
    the same number, and one then runs machine code that was made for the other's CPU.
    """

    def __init__(self, folder: str, name: str, stamp: object) -> None:
        self._folder = folder
        self._name = name
        self._stamp = stamp

    def load(self, key: object) -> Any:
        return self._files(key).load(key)

    def save(self, key: object, data: Any) -> None:
        with suppress(OSError):  # a full disk or quota costs only the next compilation
            self._files(key).save(key, data)

    def _files(self, key: object) -> IndexDataCacheFile:
        tag = hashlib.sha256(repr((key, self._stamp, __version__)).encode()).hexdigest()[:16]
        return IndexDataCacheFile(self._folder, f"{self._name}.{tag}", self._stamp)
