"""What a built-in game declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass

from games.model import Game
from games.specs import Option


@dataclass(frozen=True)
class Family:
    """`leaves(**options)` counts the leaves, or bounds them from above, without building anything.

    It raises `InputError` for options that do not go together.
    `build(name, **options)` makes the game.
    """

    name: str
    summary: str
    options: tuple[Option, ...]
    leaves: Callable[..., int]
    build: Callable[..., Game]


PLAYERS = Option("players", int, 3, "number of players", minimum=2, maximum=16)
