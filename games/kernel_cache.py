"""The disk cache of compiled kernels: one folder for each user, keyed by content.

Numba's own cache stamps a kernel with its source file alone, so it keeps old machine code when a
callee or a constant in another file changes. It also numbers its files with no lock, so two nodes
that share a folder can load code made for each other's CPU. Here a file is named for everything
that its machine code depends on, and is never changed once written.
"""

import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import types
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.serialize import dumps

_LIBRARIES = ("math", "numba", "numpy")  # their versions stand for their content


def cache_folder() -> Path:
    """Return the folder of compiled kernels, which need not exist yet."""
    for variable in ("TEAMGAMES_CACHE", "NUMBA_CACHE_DIR"):
        if os.environ.get(variable):
            return Path(os.environ[variable]).expanduser().absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "teamgames"


class KernelCache(NullCache):
    """One kernel's compiled forms on disk, in the interface that Numba's dispatcher calls."""

    def __init__(self, kernel: Dispatcher) -> None:
        self._kernel = kernel

    def load_overload(self, signature: Any, target_context: Any) -> CompileResult | None:
        """Return the machine code for these argument types, or None if there is none to use."""
        target_context.refresh()
        try:
            payload = pickle.loads(self._path(signature, target_context.codegen()).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        return CompileResult._rebuild(target_context, *payload)

    def save_overload(self, signature: Any, compiled: CompileResult) -> None:
        """Write the machine code whole or not at all, since other processes may be reading."""
        if compiled.library.has_dynamic_globals:  # it holds addresses in this process
            return
        path = self._path(signature, compiled.codegen)
        draft = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(dumps(compiled._reduce()))
            draft.replace(path)
        except OSError:  # a full disk or quota costs only the next compilation
            with suppress(OSError):
                draft.unlink()

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = sys.version, numba.__version__, np.__version__, codegen.magic_tuple()
        settings = numba.config.BOUNDSCHECK, numba.config.OPT, _source_digest(__file__)
        content = [versions, settings, _describe_type(signature), *_describe(self._kernel, set())]
        digest = hashlib.sha256(repr(content).encode()).hexdigest()[:24]
        return cache_folder() / f"{self._kernel.__name__}-{digest}.nbc"


def _describe(value: object, seen: set[object]) -> Iterator[object]:
    """Yield all that compiled code takes from `value`, which a kernel refers to."""
    if isinstance(value, Dispatcher):
        yield sorted(value.targetoptions.items())
        value = value.py_func
    if isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if value not in seen:
            seen.add(value)
            yield from _describe_function(value, seen)
    elif isinstance(value, _Intrinsic):
        yield value._name, _source_digest(inspect.getfile(value._defn))
    elif isinstance(value, type):
        yield value.__module__, value.__qualname__, getattr(value, "_fields", ())
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        yield [*_describe(type(value), seen), *(list(_describe(item, seen)) for item in value)]
    elif isinstance(value, ModuleType):
        yield value.__name__
    else:
        yield repr(value)


def _describe_function(function: FunctionType, seen: set[object]) -> Iterator[object]:
    """Yield a function's bytecode and every value that it names, but not its docstring."""
    names: list[str] = []
    for code in _code_objects(function.__code__):
        constants = [
            None if isinstance(c, CodeType) or c is function.__doc__ else c for c in code.co_consts
        ]
        yield code.co_code, code.co_argcount, code.co_names, repr(constants)
        names += code.co_names
    cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _describe((function.__defaults__, cells), seen)
    spaces = [function.__globals__]
    for space in spaces:
        for value in (space[name] for name in dict.fromkeys(names) if name in space):
            yield from _describe(value, seen)
            ours = isinstance(value, ModuleType) and value.__name__ not in _LIBRARIES
            if ours and not any(vars(value) is known for known in spaces):
                spaces.append(vars(value))


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _describe_type(kind: Any) -> object:
    """Describe argument types, with the fields of named tuples, which Numba's names leave out."""
    if isinstance(kind, tuple | list | types.BaseTuple):
        owner = list(_describe(getattr(kind, "instance_class", None), set()))
        return type(kind).__name__, owner, [_describe_type(item) for item in kind]
    return str(kind)


@cache
def _source_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
