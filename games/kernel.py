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
    compiled._cache = KernelCache(compiled)
    return compiled


def inner_kernel(function: F) -> F:
    """Compile a kernel that allocates nothing, for loops that pass many arrays between kernels.

    It is compiled without Numba's reference counting, which costs two atomic operations for each
    array in each call.
    """
    compiled = njit(nogil=True, error_model="numpy", _nrt=False)(function)
    compiled._cache = KernelCache(compiled)
    return compiled
