"""From a game's name to the game."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from games import specs
from games.builtin.catalog import FAMILIES
from games.errors import InputError, unknown
from games.exchange.files import SUFFIXES, read_game
from games.exchange.openspiel import from_object, from_openspiel, is_openspiel
from games.exchange.openspiel_strings import is_registered
from games.exchange.states import from_states
from games.limits import MAX_LEAVES, check_leaves, too_many_leaves
from games.model import Game
from games.scripts import locate, names_script, read_script


@dataclass(frozen=True)
class Recipe:
    """A game that has been checked as far as it can be without building it.

    It pickles, and `build` needs no file of the user's, so it can run on any node.
    """

    name: str  # canonical
    content: str  # equal for equal games, wherever their files are
    players: int
    leaves: int  # exact, or an estimate from above
    build: Callable[[], Game]


def prepare(spec: str | Path, *, max_leaves: int | None = None, base: Path | None = None) -> Recipe:
    """Check `spec` and say how to build it. Relative paths start from `base`.

    Only building can check a game that is not built in, so its recipe carries the game.
    """
    text = str(spec).strip()
    limit = MAX_LEAVES if max_leaves is None else max_leaves
    head, _, tail = text.partition(":")
    if is_openspiel(spec):
        played = spec.get_game() if hasattr(spec, "get_game") else spec
        game = from_object(spec, f"openspiel:{played}".removesuffix("()"), max_leaves)
    elif head.strip().lower() == "openspiel":
        game = from_openspiel(tail, max_leaves)
    elif names_script(text):
        game = _scripted(text, max_leaves, base)
    elif _names_file(text, base):
        name = Path(text).as_posix()
        game = read_game(locate(text, base), "./" * _is_built_in(name) + name, limit)
    else:
        return _built_in(text, limit)
    check_leaves(game.name, game.leaves, limit)
    return Recipe(game.name, game.fingerprint, len(game.players), game.leaves, partial(_same, game))


def load(spec: str | Path, *, max_leaves: int | None = None) -> Game:
    """The game that `spec` names. Raises `InputError` if there is none.

    `spec` is a built-in game such as `"leduc:ranks=3"`, the path of a .efg, .nfg or .game file,
    `"openspiel:kuhn_poker(players=3)"`, an OpenSpiel game or state, or `"file.py:function"`.
    """
    return prepare(spec, max_leaves=max_leaves).build()


def _family(spec: str) -> str:
    return specs.split(spec.partition(":")[0])[0]


def _is_built_in(spec: str) -> bool:
    return _family(spec) in FAMILIES


def _names_file(spec: str, base: Path | None) -> bool:
    """A built-in game's name comes first, so a file called `kuhn` is written `./kuhn`."""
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
    options = specs.resolve(name, family.options, given)
    name = specs.canonical(name, family.options, options)
    leaves = family.leaves(*[max_leaves] * family.counts_to_limit, **options)
    if leaves is None:
        raise too_many_leaves(name, max_leaves)
    check_leaves(name, leaves, max_leaves)
    players = family.players(options)
    return Recipe(name, name, players, leaves, partial(family.build, name, **options))


def _scripted(spec: str, max_leaves: int | None, base: Path | None) -> Game:
    script, function = read_script(spec, base)
    with script.blamed():
        made = function()
        if isinstance(made, Game):
            return replace(made, name=script.name)
        return from_states(made, script.name, max_leaves=max_leaves)


def _same(game: Game) -> Game:
    return game
