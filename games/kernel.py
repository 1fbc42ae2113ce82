"""The decorators for compiled loops. `NUMBA_DISABLE_JIT=1` leaves them as Python."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.core.extending import _Intrinsic

from games.compilation.dispatcher import Kernel

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "_nrt": True}


def kernel(function: F) -> F:
    """Compile `function` on first use and cache it on disk.

    Kernels release the GIL, so that progress lines and limits stay live while they run. A kernel
    must give the same result as plain Python, in which small games may run it.
    """
    return cast(F, Kernel(function, targetoptions=_OPTIONS))


def instruction(uncompiled: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Define an operation for kernels by its LLVM code, as Numba's `intrinsic` does.

    It must allocate nothing. A kernel that runs as Python calls `uncompiled` in its place.
    """

    def define(definition: Callable[..., Any]) -> Any:
        operation = _Instruction(definition.__name__, definition)
        operation.uncompiled = definition.uncompiled = uncompiled  # type: ignore[attr-defined]
        operation._register()
        return operation

    return define


class _Instruction(_Intrinsic):
    """An intrinsic that Python can call too."""

    def __call__(self, *values: Any) -> Any:
        return self.uncompiled(*values)
