"""The commands that work on strategies."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
