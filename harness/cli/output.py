"""Print results on standard output, never reading users' text as markup."""

import json
import os
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from games.errors import InputError

_PIPE_WIDTH = 10_000  # so that no row is wrapped in a file


def print_json(fields: Mapping[str, Any]) -> None:
    """Print `fields` as one line of standard JSON."""
    print(json.dumps(fields, allow_nan=False))


def print_fields(fields: Mapping[str, Any]) -> None:
    """Print a line for each field, with the values aligned."""
    width = max(map(len, fields), default=0)
    for name, value in fields.items():
        print(f"{name.replace('_', ' '):<{width}}  {readable(value)}")


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[Any]], *, right: Sequence[str] = ()
) -> None:
    """Print a table. The columns whose headings are in `right` are aligned to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(
            Text(heading), justify="right" if heading in right else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(readable(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH)
    with console.capture() as drawn:
        console.print(table)
    print("\n".join(line.rstrip() for line in drawn.get().splitlines()))


def readable(value: Any) -> str:
    """Format a value for people to read, with any control characters escaped."""
    match value:
        case None:
            return "unknown"
        case bool():
            return "yes" if value else "no"
        case int():
            return f"{value:,}"
        case float():
            return f"{value:.9g}"
        case list() | tuple():
            return ", ".join(map(readable, value))
        case dict():
            return ", ".join(f"{name} {readable(item)}" for name, item in value.items())
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(value))


def check_writable(path: Path) -> None:
    """Raise `InputError` if the file could not be written. The file itself is not touched."""
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a directory")
        existing = next(p for p in (path, *path.absolute().parents) if p.exists())
        if existing != path and not existing.is_dir():
            raise InputError(f"cannot write {path}: {existing} is not a directory")
        if existing == path and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: permission denied")
        if existing != path or path.is_file():  # a new file takes the place of an old one
            tempfile.TemporaryFile(
                dir=existing if existing != path else path.resolve().parent
            ).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
