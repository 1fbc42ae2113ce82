"""Import games that other libraries hold: arrays, data frames, and Nashpy's and pygambit's games.

None of those libraries is imported here. If an object is theirs, its owner has imported them.
"""

import sys
from typing import Any

import numpy as np

from games.building.payoff_arrays import Labels, check_layout, from_arrays
from games.errors import InputError
from games.formats.efg_reader import parse_efg
from games.formats.nfg_reader import parse_nfg_arrays
from games.model import Game
from games.usercode.protocol import METHODS

_DIGEST_SHOWN = 6  # characters in a name, so that a report tells arrays of one shape apart


def is_library_game(given: object) -> bool:
    """Say whether `from_library` is the function to load `given`."""
    if any(callable(getattr(given, method, None)) for method in METHODS):
        return False  # a state may be a named tuple
    theirs = _is(given, "nashpy", "Game") or _is(given, "pygambit", "Game")
    nested = isinstance(given, list | tuple) and not any(isinstance(x, str) for x in given[:1])
    return theirs or _is_array(given) or nested


def from_library(given: Any, name: str | None, max_leaves: int) -> Game:
    """Build the game. With no `name`, it is named after its kind, size and content."""
    if _is(given, "pygambit", "Game"):
        kind, game = "pygambit", _from_gambit(given, name or "the pygambit game", max_leaves)
    elif _is(given, "nashpy", "Game"):
        matrices = tuple(given.payoff_matrices)
        kind, game = "nashpy", _from_payoffs(matrices, name or "the Nashpy game", max_leaves)
    else:
        kind, game = "array", _from_payoffs(given, name or "the payoff array", max_leaves)
    if name:
        return game
    size = "x".join(str(player.flow.edges - 1) for player in game.players)
    return game.renamed(f"{kind}({size},{game.fingerprint[:_DIGEST_SHOWN]})")


def _from_gambit(game: Any, name: str, max_leaves: int) -> Game:
    if _is(game, "pygambit", "ExtensiveGame") or getattr(game, "is_tree", False):  # 17, or 16
        return parse_efg(game.to_efg(), name, max_leaves)
    return parse_nfg_arrays(game.to_nfg(), name, max_leaves)


def _from_payoffs(given: Any, name: str, max_leaves: int) -> Game:
    parts = given if _is_one_for_each_seat(given, name, max_leaves) else [given]
    frames = [part for part in parts if _is(part, "pandas", "DataFrame")]
    for frame in frames[1:]:
        if not (frame.index.equals(frames[0].index) and frame.columns.equals(frames[0].columns)):
            raise InputError(f"{name}: the seats' data frames must have the same labels, in order")
    labels = [_frame_labels(axis) for axis in frames[0].axes] if frames else ()
    arrays = [_as_array(part, name, max_leaves) for part in parts]
    return from_arrays(name, arrays, max_leaves, labels)


def _is_one_for_each_seat(given: Any, name: str, max_leaves: int) -> bool:
    """Say whether `given` lists the seats' arrays, and is not one array written as nested lists."""
    if not isinstance(given, list | tuple) or not given:
        return False
    if _is_array(given[0]):
        return given[0].ndim > 1
    return isinstance(given, tuple) and _as_array(given[0], name, max_leaves).ndim == len(given) > 1


def _as_array(given: Any, name: str, max_leaves: int) -> np.ndarray:
    if _is_sparse(given):
        check_layout(name, given.shape, given.dtype, max_leaves)
        return given.toarray()
    if _is(given, "numpy.ma", "MaskedArray") and given.mask.any():
        raise InputError(f"{name} has masked entries, and every entry needs a payoff")
    try:
        return np.asarray(given)
    except ValueError:
        raise InputError(f"{name} is ragged: its rows must all have the same length") from None


def _frame_labels(axis: Any) -> Labels:
    unnamed = _is(axis, "pandas", "RangeIndex") and axis[:2].tolist() in ([0], [0, 1])
    return None if unnamed else list(map(str, axis))


def _is_array(given: object) -> bool:
    return (hasattr(given, "__array__") and hasattr(given, "ndim")) or _is_sparse(given)


def _is_sparse(given: object) -> bool:
    return _is(given, "scipy.sparse", "sparray") or _is(given, "scipy.sparse", "spmatrix")


def _is(given: object, module: str, name: str) -> bool:
    return isinstance(given, getattr(sys.modules.get(module), name, ()))
