"""Find the user's own code that a file imports: the modules and packages beside it."""

import ast
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from pathlib import Path
from typing import NamedTuple

from games.errors import InputError
from games.text import read_text

PACKAGES = ("algorithms", "clusters", "games", "harness", "reports", "teamgames")
SCRIPT = "teamgames_script"  # the module that a file runs as, when it is named by its path

_INIT = "__init__.py"


class Source(NamedTuple):
    """The text of one of the user's modules, with its name and path."""

    module: str
    path: str
    text: str
    package: str = ""  # that its relative imports start from

    @property
    def content(self) -> object:
        """What identifies the module wherever it is stored: its text, and its name in a package."""
        return (self.module, self.text) if self.package else self.text


def script_sources(path: Path) -> list[Source]:
    """Return the local modules that the file at `path` imports, and then the file itself.

    If that folder is itself a package, the file may also import what is beside the package.
    """
    names, root = list[str](), path.parent.resolve()
    while root.name.isidentifier() and (root / _INIT).is_file():
        names, root = [root.name, *names], root.parent
    script = Source(SCRIPT, str(path), read_text(path))
    search = _ModuleFinder([path.parent, root] if names else [path.parent], path)
    imported = list(_imports(script))
    if "" in imported and names:
        script, imported = script._replace(package=".".join(names)), [*imported, names[0]]
    return [*search.sources(imported), script]


def module_sources(names: Iterable[str], folders: Sequence[Path]) -> list[Source]:
    """Return the modules `names` that are in `folders`, with all they import from there."""
    return list(_ModuleFinder(folders).sources(names))


class _ModuleFinder:
    """Finds the modules in `folders` that some code imports, directly or not, each once."""

    def __init__(self, folders: Sequence[Path], script: Path | None = None) -> None:
        self._folders, self._script = folders, script
        self._seen = {"", *PACKAGES, *sys.stdlib_module_names}

    def sources(self, names: Iterable[str]) -> Iterator[Source]:
        """Yield each module after those that it imports. Run identities depend on this order."""
        for name in (dotted.partition(".")[0] for dotted in names):
            if name not in self._seen:
                self._seen.add(name)
                found = self._find(name)
                for source in found:
                    yield from self.sources(_imports(source))
                yield from found

    def _find(self, name: str) -> list[Source]:
        """Look for `name` as Python does: a package, a module, then a folder with no init file."""
        for folder in self._folders:
            if (folder / name / _INIT).is_file():
                return _package(folder / name)
            if (file := folder / f"{name}.py").is_file() and file != self._script:
                return [Source(name, str(file), read_text(file))]
        bare = [folder / name for folder in self._folders if (folder / name).is_dir()]
        return _package(bare[0]) if bare and not _is_installed(name, bare[0]) else []


def _is_installed(name: str, folder: Path) -> bool:
    """Say whether importing `name` would find something other than `folder`."""
    if (spec := getattr(sys.modules.get(name), "__spec__", PathFinder.find_spec(name))) is None:
        return False
    places = [Path(place).resolve() for place in spec.submodule_search_locations or ()]
    return places != [folder.resolve()]


def _package(top: Path) -> list[Source]:
    """Return a package's Python files, or none if it has compiled parts and cannot be sent."""
    sources: dict[str, Source] = {}
    for place, folders, files in os.walk(top):
        folders[:] = sorted(filter(str.isidentifier, folders))
        if any(file.endswith(tuple(EXTENSION_SUFFIXES)) for file in files):
            return []
        parts = Path(place).relative_to(top.parent).parts
        package = ".".join(parts)
        for path in (Path(place, file) for file in sorted(files)):
            if path.suffix == ".py" and path.stem.isidentifier() and path.is_file():
                module = package if path.name == _INIT else f"{package}.{path.stem}"
                sources[module] = Source(module, str(path), read_text(path), package)
                for depth in range(1, len(parts) + 1):
                    name, init = ".".join(parts[:depth]), top.parent.joinpath(*parts[:depth], _INIT)
                    sources.setdefault(name, Source(name, str(init), "", name))
    return list(sources.values())


def _imports(source: Source) -> list[str]:
    """List the modules that `source` imports anywhere, with "" for each relative import."""
    try:
        nodes = list(ast.walk(ast.parse(source.text, source.path)))
    except SyntaxError as error:
        if source.package:  # this file of it may never be imported
            return []
        raise InputError(f"{source.path}, line {error.lineno}: SyntaxError: {error.msg}") from None
    names = [alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names]
    return names + [
        "" if n.level else n.module or "" for n in nodes if isinstance(n, ast.ImportFrom)
    ]
