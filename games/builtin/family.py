"""The declaration of a built-in game: its name, its options and how to build it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from games.model import Game
from games.specs import Option


@dataclass(frozen=True)
class Family:
    """A built-in game with options, such as Kuhn poker for any number of players and cards.

    Attributes:
        name: The name that users type.
        summary: One line for listings.
        options: The parameters that may follow the name.
        leaves: `leaves(**options)` counts the leaves, or bounds them from above, without building
            the game. It raises `InputError` for options that do not go together.
        build: `build(name, **options)` makes the game.
        players: Gives the number of players from the options.
        counts_to_limit: Set where counting is slow. The call is then `leaves(limit, **options)`,
            which may return None once the count passes the limit.
    """

    name: str
    summary: str
    options: tuple[Option, ...]
    leaves: Callable[..., int | None]
    build: Callable[..., Game]
    players: Callable[[Mapping[str, Any]], int] = lambda options: options.get("players", 2)
    counts_to_limit: bool = False


@dataclass(frozen=True)
class OracleFamily:
    """A built-in game that has no tree, and is given by its oracles.

    Attributes:
        name: The name that users type.
        summary: One line for listings.
        options: The parameters that may follow the name.
        load: `load(spec, base)` parses the options and makes the game. Paths start from `base`.
    """

    name: str
    summary: str
    options: tuple[Option, ...]
    load: Callable[[str, Path | None], Game]


PLAYERS = Option("players", int, 3, "number of players", minimum=2, maximum=16)
