"""Choose the reader or writer for a game file."""

import gzip
import io
import re
import zlib
from pathlib import Path
from typing import Any

from games.errors import InputError
from games.formats import gamut_reader, gbt_reader, matrix_reader, npy_reader, unread
from games.formats.efg_reader import parse_efg
from games.formats.efg_writer import efg_lines
from games.formats.game_reader import FIRST_RECORD, parse_game
from games.formats.game_writer import game_lines
from games.formats.nfg_reader import parse_nfg
from games.members import unsplit
from games.model import Game
from games.oracles.game import OracleGame, no_tree
from games.text import as_text, read_bytes, read_to_end, write_text

_READERS = {
    ".efg": (re.compile(r"\s*+EFG\b"), parse_efg),
    ".nfg": (re.compile(r"\s*+NFG\b"), parse_nfg),
    ".game": (FIRST_RECORD, parse_game),
    ".gbt": (gbt_reader.START, gbt_reader.parse_gbt),
}
SUFFIXES = (*_READERS, *matrix_reader.SUFFIXES, *npy_reader.SUFFIXES)
WRITERS = {".efg": efg_lines, ".game": game_lines}

_GZIP = b"\x1f\x8b"


def read_game(path: Path, name: str, max_leaves: int) -> Game:
    """Read a game file in the format that its content shows, or else that its suffix names."""
    if npy_reader.is_numpy_file(path):
        return npy_reader.read_numpy(path, name, max_leaves)
    return parse_content(read_bytes(path), name, max_leaves, _suffix(path.name))


def read_open_file(file: Any, max_leaves: int) -> Game:
    """Read the game in what is left of an open file, whether of text or of bytes."""
    name = file.name if isinstance(getattr(file, "name", None), str) else ""
    name = name or "the open file"
    try:
        content = read_to_end(file, name)
    except InputError:
        raise
    except UnicodeError as error:
        raise InputError(f"cannot read {name}: {error}; open it in the mode 'rb'") from None
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {name}: {type(error).__name__}: {error}") from None
    if not content:
        raise InputError(f"{name} is empty, or has been read to its end; call its seek(0) first")
    return parse_content(content, name, max_leaves, _suffix(name))


def parse_content(content: bytes | str, name: str, max_leaves: int, suffix: str = "") -> Game:
    """Parse a game in the format that its `content` shows, or else that `suffix` names."""
    if isinstance(content, bytes):
        content = _decompressed(content, name) if content.startswith(_GZIP) else content
        if npy_reader.is_numpy_data(content):
            return npy_reader.read_numpy(content, name, max_leaves)
        unread.refuse_by_content(content, name)
    content = as_text(content, name)
    return _parse_text(content, name, max_leaves, suffix)


def _suffix(name: str) -> str:
    return Path(name.lower().removesuffix(".gz")).suffix


def _decompressed(data: bytes, name: str) -> bytes:
    try:
        return read_to_end(gzip.GzipFile(fileobj=io.BytesIO(data)), name)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is cut short, or is a damaged gzip file: {error}") from None


def _parse_text(text: str, name: str, max_leaves: int, suffix: str) -> Game:
    for start, parse in (*_READERS.values(), (gamut_reader.START, gamut_reader.parse_gamut)):
        if start.match(text):
            return parse(text, name, max_leaves)
    unread.refuse_by_content(text, name)
    unread.refuse_by_suffix(suffix, name)
    if suffix in _READERS:
        return _READERS[suffix][1](text, name, max_leaves)
    if suffix in matrix_reader.SUFFIXES or matrix_reader.LAST_ROW.search(text[-200:]):
        return matrix_reader.parse_matrix(text, name, max_leaves)
    first = re.search(r"\S.{0,29}", text)
    raise InputError(
        f"{name} is not a game file: expected EFG or NFG for Gambit's formats, the node lines of "
        f"a .game file, GAMUT's rows, or an array of payoffs, "
        f"found {repr(first[0]) if first else 'nothing'}"
    )


def export(game: Game, path: str | Path) -> None:
    """Write a game to a file that other tools can read.

    Args:
        game: The game, which must have a tree.
        path: The file to write. The suffix .game selects that format, and any other gives Gambit's
            .efg. An existing file is replaced only once the new one is complete.

    Raises:
        InputError: The game has no tree, is too deep for the format, or cannot be written.
    """
    if isinstance(game, OracleGame):
        raise no_tree(game.name)
    game = unsplit(game)
    if game.tree is None:
        raise InputError(f"{game.name} is played on a graph, not a tree, so no file can hold it")
    write_text(path, WRITERS.get(Path(path).suffix.lower(), efg_lines)(game, game.tree))
