"""Shell completion for the names of games, algorithms, suites and concepts."""

from collections.abc import Iterable
from pathlib import Path

from algorithms.registry import ENTRIES
from algorithms.runtime.entry import CONCEPTS
from games.builtin.catalog import FAMILIES
from harness.sweeps.suite import built_in_suites


def games(incomplete: str) -> list[str]:
    """Return the built-in games, and the files, whose names start with `incomplete`."""
    return _names_or_files(FAMILIES, incomplete)


def algorithms(incomplete: str) -> list[str]:
    """Return the built-in algorithms, and the files, whose names start with `incomplete`."""
    return _names_or_files(ENTRIES, incomplete)


def suites(incomplete: str) -> list[str]:
    """Return the built-in suites, and the files, whose names start with `incomplete`."""
    return _names_or_files(built_in_suites(), incomplete)


def concepts() -> list[str]:
    """Return the names of the solution concepts."""
    return list(CONCEPTS)


def _names_or_files(names: Iterable[str], incomplete: str) -> list[str]:
    """Return the matching names and files. The shell lists files itself only if no name matches."""
    if found := [name for name in names if name.startswith(incomplete)]:
        files = (path.name for path in Path().glob(f"{incomplete}*") if path.is_file())
        found += sorted(name for name in files if not name.startswith("."))
    return found
