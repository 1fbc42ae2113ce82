"""What a built-in game declares about itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from games.model import Game
from games.specs import Option


@dataclass(frozen=True)
class Family:
    """`leaves(**options)` counts the leaves, or bounds them from above, without building anything.

    It raises `InputError` for options that do not go together. Where counting is slow,
    `counts_to_limit` makes it `leaves(limit, **options)`, which may give None past the limit.
    `build(name, **options)` makes the game.
    """

    name: str
    summary: str
    options: tuple[Option, ...]
    leaves: Callable[..., int | None]
    build: Callable[..., Game]
    players: Callable[[Mapping[str, Any]], int] = lambda options: options.get("players", 2)
    counts_to_limit: bool = False


PLAYERS = Option("players", int, 3, "number of players", minimum=2, maximum=16)
