"""The decorator for compiled loops."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

from games.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile `function` on first use and cache it on disk.

    Kernels release the GIL, so that progress lines and limits stay live while they run.
    """
    compiled = njit(nogil=True, error_model="numpy")(function)
    compiled._cache = KernelCache(function)
    return compiled
