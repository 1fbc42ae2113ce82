"""Name and check users' functions that are passed as objects, and not as `file.py:function`."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import partial
from numbers import Real
from typing import Any

from games.errors import InputError

_LONGEST_SETTING = 24


def call_name(given: object) -> str:
    """Name a function or object with its simple settings, as in `play()` or `play(rounds=5)`.

    No built-in game or algorithm has brackets in its name, so the two cannot clash.
    """
    settings: dict[str, Any] = {}
    while isinstance(given, partial) and not hasattr(given, "__name__"):
        settings, given = given.keywords | settings, given.func
    if is_dataclass(given) and not isinstance(given, type):
        settings = {
            f.name: getattr(given, f.name, None) for f in fields(given) if f.repr
        } | settings
    name = str(getattr(given, "__name__", type(given).__name__)).strip("<>")
    simple = (f"{key}={value}" for key, value in settings.items() if _is_simple(value))
    return f"{name}({','.join(simple)})"


def check_call(
    name: str, function: Callable[..., Any], arguments: tuple[str, ...], options: Mapping[str, Any]
) -> None:
    """Refuse a `function` that does not take `arguments` and `options`."""
    try:
        with suppress(ValueError):  # compiled functions may have no signature
            inspect.signature(function, follow_wrapped=False).bind(*arguments, **options)
    except TypeError as error:
        call = f"{call_name(function).partition('(')[0]}({', '.join(arguments)})"
        raise InputError(f"{name} cannot be called as {call}: {error}") from None


def _is_simple(value: object) -> bool:
    return isinstance(value, Real | str) and len(str(value)) <= _LONGEST_SETTING
