"""From a game's name to the game."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from games import specs
from games.builtin.catalog import FAMILIES
from games.errors import unknown
from games.limits import MAX_LEAVES, check_leaves
from games.model import Game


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


def prepare(spec: str | Path, *, max_leaves: int = MAX_LEAVES, base: Path | None = None) -> Recipe:
    """Check `spec` and say how to build it. Relative paths start from `base`."""
    name, given = specs.split(str(spec))
    if name not in FAMILIES:
        raise unknown("game", name, FAMILIES)
    family = FAMILIES[name]
    options = specs.resolve(name, family.options, given)
    name = specs.canonical(name, family.options, options)
    leaves = family.leaves(**options)
    check_leaves(name, leaves, max_leaves)
    players = options.get("players", 2)
    return Recipe(name, name, players, leaves, partial(family.build, name, **options))


def load(spec: str | Path, *, max_leaves: int = MAX_LEAVES) -> Game:
    """The game that `spec` names, such as `"leduc:ranks=3"`. Raises `InputError` if none."""
    return prepare(spec, max_leaves=max_leaves).build()
