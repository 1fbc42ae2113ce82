"""Pack a function or object from the user's session, such as a notebook's, to run on any node."""

import io
import pickle
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from algorithms.registry import Choice
from games.errors import InputError
from games.usercode.identity import CACHED, Identity, is_installed
from games.usercode.importer import Importer, copied
from games.usercode.sources import Source, module_sources
from harness.runs.request import digest


@dataclass(frozen=True)
class Packed:
    """A function with the user's own code and data that it uses. Calling it unpacks it."""

    content: str  # equal for equal functions, in any session
    pickled: bytes
    sources: tuple[Source, ...]  # the user's modules that it imports only once it runs

    @classmethod
    def of(cls, function: Callable[..., Any], name: str) -> "Packed":
        """Pack `function`, or raise an `InputError` about `name` if it cannot be pickled."""
        try:
            identity = Identity(function)
            pickled = _by_value(function, identity.modules)
        except Exception as error:  # an object's own way of pickling may raise anything
            raise InputError(
                f"{name} cannot be sent to the workers, because of a value that it uses: {error}. "
                "Make that value, or import its module, inside the function"
            ) from error
        folders = [Path(entry) for entry in sys.path if not is_installed(entry)]
        sources = tuple(module_sources(sorted(identity.imports), folders))
        return cls(digest(identity.digest, [s.content for s in sources]), pickled, sources)

    def fresh(self) -> "Packed":
        """Return a copy that is already unpacked, and that no earlier call has changed."""
        copy = replace(self)
        _ = copy._function
        return copy

    def __call__(self, *arguments: Any) -> Any:
        """Call the function, with the user's packed modules available for import."""
        with self._importer.active():
            return self._function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.content, self.pickled, self.sources)

    @cached_property
    def _function(self) -> Callable[..., Any]:
        return pickle.loads(self.pickled)

    @cached_property
    def _importer(self) -> Importer:
        return Importer(self.sources)


def portable(choice: Choice) -> Choice:
    """Return `choice` with its function packed to be sent, and identified by its content."""
    packed = Packed.of(choice.load(), choice.name)
    return replace(choice, content=digest(choice.name, packed.content), load=packed.fresh)


def _by_value(function: object, modules: Iterable[ModuleType]) -> bytes:
    """Pickle `function` so that it needs none of `modules`, which the workers cannot import."""
    try:
        from ray import cloudpickle
    except ImportError:  # Numba's copy does not reset a class that it has unpickled before
        from numba import cloudpickle

    own = {module.__name__ for module in modules}

    class Pickler(cloudpickle.CloudPickler):
        """A pickler that copies the user's own modules and cached functions."""

        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, ModuleType) and value.__name__ in own:
                return copied(value)
            if isinstance(value, CACHED) and value.__module__ in {*own, "__main__"}:
                return _cached, (value.__wrapped__, value.cache_parameters())
            if type(value) is cached_property:  # which holds a lock before Python 3.12
                return cached_property, (value.func,), {"attrname": value.attrname}
            return super().reducer_override(value)

    with ExitStack() as stack:
        for name in own - cloudpickle.cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        Pickler(file := io.BytesIO(), protocol=5).dump(function)
    return file.getvalue()


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**parameters)(function)
