"""From a game's name to the game."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from games import specs
from games.builtin.catalog import FAMILIES
from games.errors import InputError, unknown
from games.exchange.efg_reader import parse_efg
from games.exchange.openspiel import from_openspiel
from games.exchange.states import from_states
from games.limits import MAX_LEAVES, check_leaves, too_many_leaves
from games.model import Game
from games.scripts import locate, names_script, read_script
from games.text import read_text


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
    if head.strip().lower() == "openspiel":
        game = from_openspiel(tail, max_leaves)
    elif names_script(text):
        game = _scripted(text, max_leaves, base)
    elif text.lower().endswith(".efg"):
        game = parse_efg(read_text(locate(text, base)), Path(text).as_posix(), limit)
    else:
        return _built_in(text, limit)
    check_leaves(game.name, game.leaves, limit)
    return Recipe(game.name, game.fingerprint, len(game.players), game.leaves, partial(_same, game))


def load(spec: str | Path, *, max_leaves: int | None = None) -> Game:
    """The game that `spec` names. Raises `InputError` if there is none.

    `spec` is a built-in game such as `"leduc:ranks=3"`, a path ending in `.efg`,
    `"openspiel:kuhn_poker(players=3)"` or `"path/to/file.py:function"`.
    """
    return prepare(spec, max_leaves=max_leaves).build()


def _built_in(spec: str, max_leaves: int) -> Recipe:
    if "=" not in spec and any(mark in spec for mark in "./\\"):
        raise InputError(
            f"unknown game {spec!r}; a game file is named as file.efg or as file.py:function"
        )
    name, given = specs.split(spec)
    if name not in FAMILIES:
        raise unknown("game", name, FAMILIES)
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
