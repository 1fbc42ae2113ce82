"""Hash what a live function or object would do, equally in every process that defines it.

A pickle will not serve: it holds file names, line numbers and random ids, and sets in any order.
"""

import copyreg
import dis
import hashlib
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from types import (
    BuiltinMethodType,
    CellType,
    CodeType,
    FunctionType,
    MappingProxyType,
    MethodType,
    ModuleType,
)
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from games.usercode.sources import PACKAGES

CACHED: Any = type(lru_cache(print))

_ATOMS = (type(None), type(...), bool, int, float, complex, str, bytes)
_HEAP_TYPE = 1 << 9  # the flag of a class that is not built into the interpreter
_METHODS = (FunctionType, staticmethod, classmethod)
_CODE = ("code", "consts", "names", "varnames", "argcount", "kwonlyargcount", "exceptiontable")


def is_installed(path: str | Path) -> bool:
    """Return whether `path` is in the standard library or an installed package, as on any node."""
    place = Path(path).resolve()
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(place.parts)
    return in_packages or place.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())


class Identity:
    """A hash of `root` and of all the user's own code and data that it refers to.

    Anything from an installed package is hashed by its name alone.
    """

    def __init__(self, root: object) -> None:
        self.modules: set[ModuleType] = set()  # the user's own, that were met
        self.imports: set[str] = set()  # what the functions import only once they run
        self._seen: dict[int, tuple[object, bytes]] = {}  # holding an object keeps its id its own
        self._own_modules: dict[str, bool] = {}
        self.digest = self._of(root, 0).hex()

    def _of(self, value: object, depth: int) -> bytes:
        if type(value) in _ATOMS:
            text = value if isinstance(value, bytes) else ascii(value).encode()
            return hashlib.sha256(type(value).__name__.encode() + text).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"cycle %d" % depth
            parts = [self._of(part, depth + 1) for part in self._parts(value)]
            parts = sorted(parts) if type(value) in (set, frozenset) else parts
            whole = hashlib.sha256(type(value).__name__.encode() + b"".join(parts))
            self._seen[id(value)] = value, whole.digest()
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterable[object]:
        if type(value) in (tuple, list, set, frozenset):
            return value
        if type(value) in (dict, MappingProxyType):
            return value.items()
        match value:
            case np.ndarray() if not value.dtype.hasobject:
                return str(value.dtype), value.shape, value.tobytes()
            case ModuleType():
                own = self._is_own(value.__name__, value)
                return _members(value) if own else [value.__name__]
            case type() | FunctionType() if self._is_imported(value):
                return value.__module__, value.__qualname__
            case type():
                return value.__name__, value.__bases__, *_members(value)
            case FunctionType():
                return self._function(value)
            case CodeType():
                return [getattr(value, f"co_{name}") for name in _CODE]
            case CellType():
                with suppress(ValueError):  # it is empty
                    return [value.cell_contents]
                return ()
            case property():
                return value.fget, value.fset
            case cached_property():
                return [value.func]
            case staticmethod() | classmethod():
                return [value.__func__]
        if self._is_modules_method(value):
            return type(value.__self__), value.__name__
        if isinstance(value, (CACHED, Dispatcher)):
            return [value.__wrapped__]
        return _reduced(value)

    def _function(self, function: FunctionType) -> Iterable[object]:
        names, space = set(), function.__globals__
        for step in _instructions(function.__code__):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                names.add(step.argval)
            elif step.opname == "IMPORT_NAME":  # which may be relative
                self.imports |= {step.argval, space.get("__package__") or ""}
        used = {name: space[name] for name in sorted(names) if name in space}
        settings = function.__defaults__, function.__kwdefaults__, vars(function)
        return function.__code__, function.__closure__, used, *settings

    def _is_imported(self, value: type | FunctionType) -> bool:
        """Whether any node would find this very class or function by its name."""
        name = value.__module__
        if (found := sys.modules.get(name)) is None or self._is_own(name, found):
            return False
        if isinstance(value, type) and not value.__flags__ & _HEAP_TYPE:
            return True
        for part in value.__qualname__.split("."):
            found = getattr(found, part, None)
        return found is value

    def _is_modules_method(self, method: Any) -> bool:
        """Return whether this is a bound method that a module exports, such as `random.choice`.

        Its hidden object has another state in every process, so that state must not be hashed.
        """
        if not isinstance(method, MethodType | BuiltinMethodType):
            return False
        kind = type(method.__self__)
        exported = getattr(sys.modules.get(kind.__module__), method.__name__, None)
        return exported is method and self._is_imported(kind)

    def _is_own(self, name: str, module: ModuleType) -> bool:
        if name == "__main__" or sys.modules.get(name) is not module:
            return True
        if name not in self._own_modules:
            places = [vars(module).get("__file__"), *vars(module).get("__path__", ())]
            place = next(filter(None, places), None)
            compiled = bool(places[0]) and not str(place).endswith(".py")
            ours = name.partition(".")[0] in PACKAGES
            self._own_modules[name] = bool(place) and not (
                ours or compiled or is_installed(str(place))
            )
        if self._own_modules[name]:
            self.modules.add(module)
        return self._own_modules[name]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


def _members(owner: type | ModuleType) -> list[tuple[str, object]]:
    """Return the attributes of a class or module, without the interpreter's own bookkeeping."""
    return [
        (name, value)
        for name, value in sorted(vars(owner).items())
        if name[:2] + name[-2:] != "____" or isinstance(value, _METHODS)
    ]


def _reduced(value: object) -> list[object]:
    """Return the parts from which pickle would rebuild `value`, less its cached properties."""
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:  # then sending it fails too, unless it is a part of Python's machinery
        return []
    if isinstance(recipe, str):
        return [getattr(value, "__module__", None), recipe]
    parts: list[Any] = [list(part) if isinstance(part, Iterator) else part for part in recipe]
    if len(parts) > 2 and type(parts[2]) is dict:
        kind = type(value)
        cached = {k for k in parts[2] if isinstance(getattr(kind, str(k), None), cached_property)}
        parts[2] = {key: item for key, item in parts[2].items() if key not in cached} or None
    return parts
