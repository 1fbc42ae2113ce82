"""Check an OpenSpiel game string, which OpenSpiel itself reads loosely or crashes on."""

import re
from importlib import import_module
from typing import Any

from games.errors import InputError, unknown

_PLAYER_COUNTS = ("players", "num_players", "numPlayers")


def read_string(pyspiel: Any, spec: str) -> tuple[str, dict[str, Any]]:
    """Parse a game string into its canonical name and its parameters.

    The parameters hold OpenSpiel's name for the game under the key `name`.
    """
    spec = re.sub(r"\s*([(),=])\s*", r"\1", spec.strip())
    parts = re.fullmatch(r"(\w+)(\(.*\))?", spec, re.DOTALL)
    valueless = re.search(r"[(,][^(),=]+[,)]", spec)  # OpenSpiel would silently ignore it
    if parts is None or valueless or spec.count("(") != spec.count(")"):
        raise InputError(f"write an OpenSpiel game as name or name(key=value,...), not {spec!r}")
    given = _parameters(pyspiel, parts[1], parts[2] or "")
    defaults = _game_types(pyspiel, given["name"])[given["name"]].parameter_specification
    shown = {key: value for key, value in given.items() if value != defaults.get(key)}
    return f"openspiel:{pyspiel.game_parameters_to_string(shown).removesuffix('()')}", given


def load_checked(pyspiel: Any, parameters: dict[str, Any]) -> Any:
    """Load an OpenSpiel game, and refuse it if it or a nested game ignores a parameter."""
    for value in parameters.values():
        if isinstance(value, dict) and "name" in value:
            load_checked(pyspiel, value)
    given = {key: value for key, value in parameters.items() if key != "name"}
    game = pyspiel.load_game(parameters["name"], given)
    check_parameters_used(game, given)
    return game


def check_parameters_used(game: Any, given: dict[str, Any]) -> None:
    """Raise an `InputError` if the game ignored a non-default parameter in `given`."""
    kind, used = game.get_type(), game.get_parameters()
    used |= dict.fromkeys(_PLAYER_COUNTS, game.num_players())
    for key, value in given.items():
        asked = value != kind.parameter_specification.get(key, value)
        if asked and not isinstance(value, dict) and used.get(key, value) != value:
            raise InputError(
                f"OpenSpiel's {kind.short_name} ignores {key}={value}, and makes a game with "
                f"{key}={used[key]}"
            )


def is_registered(name: str) -> bool:
    """Say whether OpenSpiel is installed and has a game called `name`."""
    try:
        return name in _game_types(import_module("pyspiel"), name)
    except ImportError:
        return False


def _game_types(pyspiel: Any, wanted: str) -> dict[str, Any]:
    if wanted.startswith("python_"):
        import_module("open_spiel.python.games")  # which registers them
    return {kind.short_name: kind for kind in pyspiel.registered_games()}


def _parameters(pyspiel: Any, name: str, brackets: str) -> dict[str, Any]:
    short = name.lower()
    if short not in (kinds := _game_types(pyspiel, short)):
        raise unknown("OpenSpiel game", short, kinds)
    defaults = kinds[short].parameter_specification
    spellings = {key.lower(): key for key in defaults}
    given: dict[str, Any] = {"name": short}
    for item in _items(brackets[1:-1]):
        typed, _, text = item.partition("=")
        if (key := spellings.get(typed.lower())) is None:
            raise unknown(f"{short} parameter", typed, defaults)
        if key in given:
            raise InputError(f"{short}: {key} is given twice")
        given[key] = _parse_like_default(pyspiel, defaults[key], text, f"{short}: {key}")
    return given


def _items(text: str) -> list[str]:
    """Split `text` at the commas that are outside brackets."""
    items, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    return list(filter(None, items))


def _parse_like_default(pyspiel: Any, default: Any, text: str, what: str) -> Any:
    """Parse `text` as a value of the same type as `default`."""
    if isinstance(default, str):
        return text
    if isinstance(default, dict) and (game := re.fullmatch(r"(\w+)(\(.*\))?", text, re.DOTALL)):
        return _parameters(pyspiel, game[1], game[2] or "")
    value = pyspiel.game_parameters_from_string(f"game(value={text})").get("value")
    if isinstance(default, float) and type(value) is int:
        return float(value)
    if isinstance(default, int | float) and type(value) is not type(default):
        raise InputError(f"{what} must be a value like {default}, not {value!r}")
    return value
