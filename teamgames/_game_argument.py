"""Let a function that takes a `Game` take its name too, as `solve` does."""

import inspect
from functools import wraps
from typing import Any


def taking_any_game(function: Any) -> Any:
    """Wrap `function` to pass its `game` through `load`, if that parameter is a `Game`."""
    if not inspect.isfunction(function):
        return function
    signature = inspect.signature(function)
    if "game" not in signature.parameters:
        return function
    from games import Game, load

    if signature.parameters["game"].annotation is not Game:
        return function

    @wraps(function)
    def loading(*arguments: Any, **options: Any) -> Any:
        call = signature.bind(*arguments, **options)
        call.arguments["game"] = load(call.arguments["game"])
        return function(*call.args, **call.kwargs)

    loading.__module__ = "teamgames"  # where pickle then finds it
    return loading
