"""The `name:key=value,...` notation that names games and algorithms."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from games.errors import InputError, unknown

_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Option:
    """One parameter of a game or algorithm.

    Attributes:
        name: The key that users type.
        kind: `int`, `float`, `bool` or `str`.
        default: A value, or a function of the values of the options declared before this one.
        help: One line for listings.
        minimum: The least number allowed.
        maximum: The greatest number allowed.
        choices: The strings allowed, if not all are.
        always_shown: Whether the canonical name has the option even at its default.
        normalise: Gives a string its canonical spelling, or raises `ValueError` with the rule.
    """

    name: str
    kind: type
    default: Any | Callable[[Mapping[str, Any]], Any]
    help: str
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    always_shown: bool = False
    normalise: Callable[[str], str] = str

    def default_given(self, earlier: Mapping[str, Any]) -> Any:
        """Return the default, given the values of the `earlier` options."""
        return self.default(earlier) if callable(self.default) else self.default

    def parse(self, text: str, owner: str) -> Any:
        """Parse and check a value. An `InputError` names `owner`, the game or algorithm."""
        what = f"{owner}: {self.name}"
        if self.kind is bool:
            if text not in _BOOLEANS:
                raise InputError(f"{what} must be true or false, not {text!r}")
            return _BOOLEANS[text]
        if self.kind is str:
            if self.choices and text not in self.choices:
                raise unknown(f"{self.name} for {owner}", text, self.choices)
            try:
                return self.normalise(text)
            except ValueError as expected:
                raise InputError(f"{what} must be {expected}, not {text!r}") from None
        try:
            value = self.kind(text)
            if not math.isfinite(value):
                raise ValueError(text)
        except (ValueError, OverflowError):
            kind = "a whole number" if self.kind is int else "a number"
            raise InputError(f"{what} must be {kind}, not {text!r}") from None
        if self.minimum is not None and value < self.minimum:
            raise InputError(f"{what} must be at least {self.minimum}, not {text}")
        if self.maximum is not None and value > self.maximum:
            raise InputError(f"{what} must be at most {self.maximum}, not {text}")
        return value


def split(spec: str) -> tuple[str, dict[str, str]]:
    """Split `spec` into its name and its unparsed options, in lower case and without spaces."""
    head, _, tail = spec.lower().partition(":")
    given: dict[str, str] = {}
    for item in filter(str.strip, tail.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not (key and equals and value):
            raise InputError(f"in {spec!r}, write {item.strip()!r} as key=value")
        key = key.replace("-", "_")
        if key in given:
            raise InputError(f"in {spec!r}, {key} is given twice")
        given[key] = value
    return head.strip().replace("_", "-"), given


def resolve(name: str, options: Sequence[Option], given: Mapping[str, str]) -> dict[str, Any]:
    """Return the value of every option: parsed where it is `given`, and otherwise its default."""
    known = [option.name for option in options]
    for key in given:
        if key not in known:
            raise unknown(f"{name} option", key, known)
    values: dict[str, Any] = {}
    for option in options:
        if option.name in given:
            values[option.name] = option.parse(given[option.name], name)
        else:
            values[option.name] = option.default_given(values)
    return values


def canonical(name: str, options: Sequence[Option], values: Mapping[str, Any]) -> str:
    """Return the canonical name, which has the options in declared order and omits defaults."""
    shown = [
        f"{option.name}={spelled(values[option.name])}"
        for option in options
        if option.always_shown or values[option.name] != option.default_given(values)
    ]
    return f"{name}:{','.join(shown)}" if shown else name


def spelled(value: object) -> str:
    """Write an option's value as it appears in a name, such as `true` for True."""
    return value if isinstance(value, str) else str(value).lower()


def describe(options: Sequence[Option]) -> list[dict[str, Any]]:
    """Return the options as plain data, for listings."""
    defaults = resolve("", options, {})
    return [
        {
            "name": option.name,
            "type": option.kind.__name__,
            "default": defaults[option.name],
            "choices": list(option.choices),
            "help": option.help,
        }
        for option in options
    ]
