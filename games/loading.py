"""Load a game from a name, a file, a Python function or an OpenSpiel object."""

import os
import re
import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, Protocol, TypeAlias

from numpy.typing import ArrayLike

from games import specs
from games.arrays import from_numpy
from games.building.recall import allowing_imperfect_recall
from games.builtin.catalog import FAMILIES
from games.builtin.family import Family, OracleFamily
from games.errors import InputError, unknown
from games.formats.files import SUFFIXES, parse_content, read_game, read_open_file
from games.formats.objects import from_library, is_library_game
from games.formats.openspiel import from_object, from_openspiel, is_openspiel
from games.formats.openspiel_strings import is_registered
from games.limits import MAX_LEAVES, check_leaves, too_many_leaves
from games.model import Game
from games.oracles.game import OracleGame, has_oracles
from games.oracles.protocol import Oracles
from games.progress import watched
from games.states import State, from_states
from games.usercode.functions import call_name, check_call
from games.usercode.parallel import walking_on
from games.usercode.protocol import METHODS
from games.usercode.scripts import locate, names_script, read_script

# A file's content, and not a name. A name may run over several lines, but only after its colon.
_GAME_TEXT = re.compile(
    r'\ufeff|[EN]FG\s+\d\s+\w\s+"|<\?xml|<gambit:|[^:\n]*\n|(?:[#\[",;]|node\s|infoset\s).*\n'
)


class _SpielGame(Protocol):
    """An OpenSpiel game, for type checkers, since OpenSpiel may not be installed."""

    def new_initial_state(self) -> Any: ...


class _SpielState(Protocol):
    """An OpenSpiel state, for type checkers."""

    def get_game(self) -> Any: ...


_GameObject: TypeAlias = (
    Game | State | Oracles | _SpielGame | _SpielState | ArrayLike | IO[Any] | bytes
)
AnyGame: TypeAlias = str | os.PathLike[str] | _GameObject | Callable[[], _GameObject]


@dataclass(frozen=True)
class Recipe:
    """A game that has been checked as far as it can be without building it.

    It pickles, and `build` needs no file of the user's, so it can run on any node.
    """

    name: str  # canonical
    content: str  # equal for equal games, wherever their files are
    players: int
    leaves: int  # exact, or an estimate from above; 0 for a game given by its oracles
    build: Callable[[], Game]


def prepare(
    spec: AnyGame,
    *,
    max_leaves: int | None = None,
    base: Path | None = None,
    imperfect_recall: bool = False,
) -> Recipe:
    """Check `spec`, and return a `Recipe` that builds it. Relative paths start from `base`.

    Only building can check a game that is not built in, so its recipe carries the game.
    """
    with allowing_imperfect_recall(imperfect_recall):
        return _recipe(spec, from_numpy(max_leaves), base)


def _recipe(spec: AnyGame, max_leaves: int | None, base: Path | None) -> Recipe:
    text = os.fspath(spec).strip() if isinstance(spec, str | os.PathLike) else None
    limit = MAX_LEAVES if max_leaves is None else max_leaves
    head, _, tail = (text or "").partition(":")
    if text is None:
        game = _load_object(spec, max_leaves)
    elif isinstance(spec, str) and _GAME_TEXT.match(text):
        game = _named_by_content(parse_content(str(spec), "the text", limit))
    elif head.strip().lower() == "openspiel":
        game = from_openspiel(tail, max_leaves)
    elif isinstance(family := FAMILIES.get(_family(text)), OracleFamily):
        game = family.load(text, base)
    elif names_script(text):
        game = _load_script(text, max_leaves, base)
    elif _names_file(text, base):
        name = Path(text).as_posix()
        game = read_game(locate(text, base), "./" * _is_built_in(name) + name, limit)
    else:
        return _built_in(text, limit)
    if isinstance(game, OracleGame):
        return Recipe(game.name, game.content, len(game.players), 0, partial(_identity, game))
    check_leaves(game.name, game.leaves, limit)
    return Recipe(game.name, game.fingerprint, game.seats, game.leaves, partial(_identity, game))


@watched()
def load(
    spec: AnyGame,
    *,
    max_leaves: int | None = None,
    imperfect_recall: bool = False,
    workers: int = 1,
) -> Game:
    """Load a game.

    Args:
        spec: A built-in game such as `"leduc:ranks=3"`, the path of a .efg, .nfg, .gbt, .game, .csv
            or .npy file, `"openspiel:kuhn_poker(players=3)"` or `"file.py:function"`. It may also
            be an open file or its content, a `Game`, a payoff array or a tuple of them, a game's
            first `State`, its `Oracles`, a game of OpenSpiel, pygambit or Nashpy, or a function
            that returns a game.
        max_leaves: The most leaves to accept. The default is 50 million, or 5 million for a game
            that is enumerated state by state.
        imperfect_recall: Whether to accept a forgetful player, as a team with one payoff.
        workers: The processes that may share an enumeration. The game is the same for any number.

    Returns:
        The game, as frozen arrays.

    Raises:
        InputError: There is no such game, or it is malformed, is too large, or has imperfect recall
            that is not allowed.
    """
    if isinstance(spec, Game) and max_leaves is None:
        return spec
    with walking_on(workers):
        return prepare(spec, max_leaves=max_leaves, imperfect_recall=imperfect_recall).build()


def _family(spec: str) -> str:
    return specs.split(spec.partition(":")[0])[0]


def _is_built_in(spec: str) -> bool:
    return _family(spec) in FAMILIES


def _names_file(spec: str, base: Path | None) -> bool:
    """Say whether `spec` is a path. Built-in names win, so a file `kuhn` is written `./kuhn`."""
    if spec.lower().endswith(SUFFIXES):
        return True
    if _is_built_in(spec):
        return False
    path = locate(spec, base)
    is_there = os.path.exists(path) and not os.path.isdir(path)  # noqa: PTH110, PTH112 (never raise)
    return is_there or re.match(r"(\w:)?[^:(]*[./\\]", spec) is not None


def _unknown_game(spec: str) -> InputError:
    head, bracket, options = spec.partition("(")
    guesses = []
    if bracket and _is_built_in(head):
        guesses.append(f"{_family(head)}:{options.removesuffix(')')}".removesuffix(":"))
    if is_registered(head.strip().lower()) or (bracket and not guesses):
        guesses.append(f"openspiel:{spec}")
    if not guesses:
        return unknown("game", _family(spec), FAMILIES)
    return InputError(f"unknown game {spec!r}; did you mean {' or '.join(map(repr, guesses))}?")


def _built_in(spec: str, max_leaves: int) -> Recipe:
    if not _is_built_in(spec):
        raise _unknown_game(spec)
    name, given = specs.split(spec)
    family = FAMILIES[name]
    assert isinstance(family, Family)
    options = specs.resolve(name, family.options, given)
    name = specs.canonical(name, family.options, options)
    leaves = family.leaves(*[max_leaves] * family.counts_to_limit, **options)
    if leaves is None:
        raise too_many_leaves(name, max_leaves)
    check_leaves(name, leaves, max_leaves)
    players = family.players(options)
    return Recipe(name, name, players, leaves, partial(family.build, name, **options))


def _load_script(spec: str, max_leaves: int | None, base: Path | None) -> Game:
    script, function = read_script(spec, base)
    with script.user_errors():
        return _named(function(), script.name, max_leaves)


def _named_by_content(game: Game) -> Game:
    return game.renamed(f"text({game.fingerprint[:6]})")


def _load_object(given: Any, max_leaves: int | None) -> Game:
    """Load a game given as a Python object. An exception in the user's code passes through."""
    if isinstance(given, Game):
        return given
    limit = MAX_LEAVES if max_leaves is None else max_leaves
    if isinstance(given, bytes | bytearray):
        return _named_by_content(parse_content(bytes(given), "the bytes", limit))
    if is_library_game(given):
        return from_library(given, None, limit)
    if is_openspiel(given):
        played = given.get_game() if hasattr(given, "get_game") else given
        return from_object(given, f"openspiel:{played}".removesuffix("()"), max_leaves)
    name, is_state = call_name(given), any(hasattr(given, method) for method in METHODS)
    is_state |= has_oracles(given)
    if not is_state and callable(getattr(given, "read", None)):
        return _named_by_content(read_open_file(given, limit))
    if callable(given) and (isinstance(given, type) or not is_state):
        check_call(name, given, (), {})
        return _named(given(), name, max_leaves)
    if not is_state:
        raise InputError(
            "a game must be a name, a path, a Game, a payoff array, a game's first state, or a "
            f"function that returns one, not {reprlib.repr(given)}"
        )
    return _named(given, name, max_leaves)


def _named(made: Any, name: str, max_leaves: int | None) -> Game:
    if isinstance(made, OracleGame) or has_oracles(made):
        return OracleGame(name, made.oracles if isinstance(made, OracleGame) else made)
    if isinstance(made, Game):
        return made.renamed(name)
    if is_library_game(made):
        return from_library(made, name, MAX_LEAVES if max_leaves is None else max_leaves)
    return from_states(made, name, max_leaves=max_leaves)


def _identity(game: Game) -> Game:
    return game
