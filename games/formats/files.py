"""Choose the reader or writer for a game file."""

import re
from pathlib import Path

from games.errors import InputError
from games.formats import matrix_reader, npy_reader
from games.formats.efg_reader import parse_efg
from games.formats.efg_writer import efg_lines
from games.formats.game_reader import FIRST_RECORD, parse_game
from games.formats.game_writer import game_lines
from games.formats.nfg_reader import parse_nfg
from games.members import unsplit
from games.model import Game
from games.oracles.game import OracleGame, no_tree
from games.text import read_text, write_text

_READERS = {
    ".efg": (re.compile(r"\s*+EFG\b"), parse_efg),
    ".nfg": (re.compile(r"\s*+NFG\b"), parse_nfg),
    ".game": (FIRST_RECORD, parse_game),
}
SUFFIXES = (*_READERS, *matrix_reader.SUFFIXES, *npy_reader.SUFFIXES)
WRITERS = {".efg": efg_lines, ".game": game_lines}


def read_game(path: Path, name: str, max_leaves: int) -> Game:
    """Read a game file in the format that its content shows, or else that its suffix names."""
    if npy_reader.is_numpy_file(path):
        return npy_reader.read_numpy(path, name, max_leaves)
    return parse_text(read_text(path), name, max_leaves, path.suffix.lower())


def parse_text(text: str, name: str, max_leaves: int, suffix: str = "") -> Game:
    """Parse a game in the format that its `text` shows, or else that `suffix` names."""
    for start, parse in _READERS.values():
        if start.match(text):
            return parse(text, name, max_leaves)
    if suffix in _READERS:
        return _READERS[suffix][1](text, name, max_leaves)
    if suffix in matrix_reader.SUFFIXES or matrix_reader.LAST_ROW.search(text[-200:]):
        return matrix_reader.parse_matrix(text, name, max_leaves)
    first = re.search(r"\S.{0,29}", text)
    raise InputError(
        f"{name} is not a game file: expected EFG or NFG for Gambit's formats, the node lines of "
        f"a .game file, or an array of payoffs, found {repr(first[0]) if first else 'nothing'}"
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
