"""The entries of a suite's `algorithms`: names, or tables with a display name, grid or search."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from games.arrays import from_numpy
from games.errors import InputError, unknown
from games.specs import spelled
from games.usercode.functions import call_name, check_call
from games.usercode.scripts import split_script
from reports.store.labels import Label

_KEYS = ("use", "name", "grid", "search")
_SPAN_KEYS = ("low", "high", "log")
_MOST_POINTS = 100_000

Options = Mapping[str, Any]


class Span(NamedTuple):
    """The numbers from `low` to `high` among which an option is searched."""

    low: float
    high: float
    log: bool


@dataclass(frozen=True)
class AlgorithmEntry:
    """An algorithm as a suite lists it, with the values to try for some of its options."""

    use: str | Callable[..., Any]
    name: str | None = None
    grid: dict[str, list[Any]] = field(default_factory=dict)
    search: dict[str, list[Any] | Span] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Any) -> "AlgorithmEntry":
        """Check one entry of `algorithms`."""
        if not isinstance(given, Mapping):
            return cls(_algorithm(given))
        for key in given:
            if key not in _KEYS:
                raise unknown("key of an algorithm's table", str(key), _KEYS)
        if "use" not in given:
            raise InputError('an algorithm\'s table must say what to run, as in use = "auto"')
        name = given.get("name")
        if not (name is None or (isinstance(name, str) and name.strip())):
            raise InputError(f"an algorithm's name must be text in quotes, not {name!r}")
        if "grid" in given and "search" in given:
            raise InputError("give an algorithm a grid or a search, not both")
        grid = {key: _values(key, values) for key, values in _table(given, "grid").items()}
        if (count := math.prod(map(len, grid.values()))) > _MOST_POINTS:
            raise InputError(f"a grid has {count:,} points, and the limit is {_MOST_POINTS:,}")
        search = {
            key: _span(key, values) if isinstance(values, Mapping) else _values(key, values)
            for key, values in _table(given, "search").items()
        }
        return cls(_algorithm(given["use"]), name and name.strip(), grid, search)

    @property
    def title(self) -> str:
        """The entry's name, or else the algorithm as it was written."""
        return self.name or (self.use if isinstance(self.use, str) else call_name(self.use))

    def points(self) -> Iterator[Options]:
        """Yield the options of each point of the grid. With no grid there is one, with none."""
        for values in product(*self.grid.values()):
            yield dict(zip(self.grid, values, strict=True))

    def spec(self, options: Options) -> str | Callable[..., Any]:
        """Return the algorithm with `options` set, in place of any that `use` gives them."""
        if not options:
            return self.use
        if callable(self.use):
            check_call(call_name(self.use), self.use, ("problem", "context"), options)
            return partial(self.use, **options)
        if script := split_script(self.use):
            head, given = ":".join(script[:2]), script[2]
        else:
            head, _, given = self.use.partition(":")
        replaced = set(map(option_key, options))
        kept = [
            item.strip()
            for item in given.split(",")
            if item.strip() and option_key(item.partition("=")[0]) not in replaced
        ]
        return f"{head}:{','.join([*kept, *_settings(options)])}"

    def label(self, options: Options) -> Label:
        """Return the label of one point, which shows all of `options`, even at their defaults."""
        if not options:
            return Label(self.title, self.title)
        if self.name or callable(self.use):
            return Label(
                f"{self.title.removesuffix('()')} ({', '.join(_settings(options))})", self.title
            )
        return Label(str(self.spec(options)), self.title)


def option_key(typed: str) -> str:
    """Return the one spelling of an option's name."""
    return typed.strip().lower().replace("-", "_")


def _settings(options: Options) -> list[str]:
    return [f"{key}={spelled(value)}" for key, value in options.items()]


def _algorithm(given: Any) -> Any:
    given = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not (callable(given) or (isinstance(given, str) and given.strip())):
        raise InputError(f"algorithms must be names in quotes, tables or functions, not {given!r}")
    return given.strip() if isinstance(given, str) else given


def _table(entry: Options, key: str) -> Options:
    table = entry.get(key, {})
    named = isinstance(table, Mapping) and all(isinstance(option, str) for option in table)
    if not named or (key in entry and not table):
        raise InputError(f"write a {key} as a table of options, such as {{ step = [0.1, 1.0] }}")
    return table


def _values(key: str, given: Any) -> list[Any]:
    many = isinstance(given, list | tuple | range | np.ndarray)
    values = list(map(from_numpy, given if many else [given]))
    if not values:
        raise InputError(f"{key} is an empty list, which leaves nothing to try")
    for value in values:
        if not isinstance(value, Real | str | None) or "," in str(value):
            raise InputError(
                f"the values of {key} must be numbers, true, false or text with no comma, "
                f"not {value!r}"
            )
    return values


def _span(key: str, given: Options) -> Span:
    for name in given:
        if name not in _SPAN_KEYS:
            raise unknown(f"key in the range of {key}", str(name), _SPAN_KEYS)
    given = {name: from_numpy(value) for name, value in given.items()}
    low, high, log = given.get("low"), given.get("high"), given.get("log", False)
    for end in (low, high):
        if isinstance(end, bool) or not isinstance(end, int | float) or not abs(end) < 1e300:
            raise InputError(f"the range of {key} needs the numbers low and high, not {end!r}")
    span = Span(given["low"], given["high"], log)
    if not span.low < span.high:
        raise InputError(f"in the range of {key}, low must be less than high")
    if not isinstance(log, bool) or (log and span.low <= 0):
        raise InputError(f"in the range of {key}, log must be false, or true with low above 0")
    return span
