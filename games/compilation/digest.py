"""A digest of everything on which a kernel's machine code depends."""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.registry import cpu_target

# Raise this with any change to this folder that alters the machine code or the stored files.
FORMAT = 1
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")
_LIBRARIES = ("math", "numba", "numpy")  # their versions stand for their content


def digest(*content: object) -> str:
    """Return a digest of the text of `content`, and of the compiler, its settings and the CPU."""
    versions = FORMAT, sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = [getattr(numba.config, name) for name in _SETTINGS]
    cpu = cpu_target.target_context.codegen().magic_tuple()
    return hashlib.sha256(repr((versions, settings, cpu, content)).encode()).hexdigest()[:24]


def kernel_digest(kernel: Dispatcher, arguments: Any) -> str:
    """Return the digest of a kernel for the types `arguments`, with its callees and constants."""
    return digest(_describe_type(arguments), *_describe(kernel, set()))


def functions_used(kernel: Dispatcher) -> set[FunctionType]:
    """Return the Python function of a kernel, and those that it calls, directly or not."""
    seen: set[Any] = set()
    list(_describe(kernel, seen))
    return seen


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
