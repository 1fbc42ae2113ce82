"""Import a user's modules from their source text, isolated from others of the same names."""

import builtins
import linecache
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from threading import RLock
from types import ModuleType
from typing import Any

from games.usercode.sources import SCRIPT, Source

_SWAPPING = RLock()


class CopiedModule(ModuleType):
    """A module that is pickled with its contents, which may refer back to it."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the module by value."""
        return copied(self)


def copied(module: ModuleType) -> tuple[Any, ...]:
    """Return the `__reduce__` tuple that pickles `module` by value."""
    left_out = ("__builtins__", "__loader__", "__spec__")
    state = {name: value for name, value in vars(module).items() if name not in left_out}
    return CopiedModule, (module.__name__,), state


class Importer(Loader):
    """An import hook whose modules are in `sys.modules` only while one of them imports.

    So an edited file is never mistaken for its old self, and cloudpickle sends their functions to
    workers as code, not as names that workers cannot import.
    """

    def __init__(self, sources: Iterable[Source]) -> None:
        self._sources = {source.module: source for source in sources}
        self._modules: dict[str, ModuleType] = {}
        self._builtins = {**vars(builtins), "__import__": self._import}

    def run_script(self) -> ModuleType:
        """Run the file that the user named, and return it as a module."""
        spec = self.find_spec(SCRIPT)
        assert spec is not None
        with self.active():
            module = sys.modules[SCRIPT] = module_from_spec(spec)
            self.exec_module(module)
        return module

    @contextmanager
    def active(self) -> Iterator[None]:
        """Make these modules importable by any code, for the length of the `with` block."""
        if self in sys.meta_path:
            yield
            return
        hidden = self._withdraw()
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._modules = self._withdraw()
            sys.modules.update(hidden)

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """Return the spec of one of these modules, or None to leave `name` to other finders."""
        if (source := self._sources.get(name)) is None:
            return None
        folders = [str(Path(source.path).parent)] if source.package == name else None
        return spec_from_file_location(
            name, source.path, loader=self, submodule_search_locations=folders
        )

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        """Create an empty module that pickles by value."""
        return CopiedModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """Run the module's stored text, with its own imports routed through this importer."""
        name, path, text, package = self._sources[module.__name__]
        assert module.__spec__ is not None
        module.__loader__ = module.__spec__.loader = SourceFileLoader(name, path)  # for its data
        vars(module).update(__builtins__=self._builtins, __file__=path, __package__=package)
        if name == SCRIPT:
            module.__spec__ = None
        # Tracebacks then show the code that ran, even where the file is not.
        linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        if not level and name.partition(".")[0] not in self._sources:
            return builtins.__import__(name, globals, locals, fromlist, level)
        with _SWAPPING, self.active():
            return builtins.__import__(name, globals, locals, fromlist, level)

    def _withdraw(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in self._sources if name in sys.modules}
