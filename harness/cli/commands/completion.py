"""What the shell offers at a Tab."""

from collections.abc import Iterable
from pathlib import Path

from algorithms.registry import ENTRIES
from algorithms.runtime.entry import CONCEPTS
from games.builtin.catalog import FAMILIES
from harness.sweeps.suite import built_in_suites


def games(incomplete: str) -> list[str]:
    return _names_or_files(FAMILIES, incomplete)


def algorithms(incomplete: str) -> list[str]:
    return _names_or_files(ENTRIES, incomplete)


def suites(incomplete: str) -> list[str]:
    return _names_or_files(built_in_suites(), incomplete)


def concepts() -> list[str]:
    return list(CONCEPTS)


def _names_or_files(names: Iterable[str], incomplete: str) -> list[str]:
    """The shell lists files by itself only if it is offered nothing."""
    if found := [name for name in names if name.startswith(incomplete)]:
        files = (path.name for path in Path().glob(f"{incomplete}*") if path.is_file())
        found += sorted(name for name in files if not name.startswith("."))
    return found
