"""The target gap and the limits of a run, and the parsing of what users give for them."""

import math
import re
from dataclasses import dataclass
from numbers import Integral, Real

from games.arrays import from_numpy
from games.errors import InputError

_SIZE = re.compile(r"(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?)b?|b)?")
_UNITS = {"h": 3600, "m": 60, "s": 1}
_AMOUNT = r"([0-9]++\.?[0-9]*+|\.[0-9]++)\s*+"
_DURATION = re.compile(
    rf"(?:{_AMOUNT}h(?:rs?|ours?)?\s*)?"
    rf"(?:{_AMOUNT}m(?:ins?|inutes?)?\s*)?"
    rf"(?:{_AMOUNT}s(?:ecs?|econds?)?)?"
)


@dataclass(frozen=True)
class Limits:
    """The gap, time and memory at which a run stops. A limit of None is no limit."""

    gap: float = 1e-6
    time_limit: float | None = None  # seconds
    memory_limit: int | None = None  # bytes

    @classmethod
    def of(cls, gap: object, time_limit: object, memory_limit: object) -> "Limits":
        """Parse and check what a user gave, such as `"10m"` or `"8GB"`, or raise `InputError`.

        An infinite time limit becomes None.
        """
        gap, time_limit, memory_limit = map(from_numpy, (gap, time_limit, memory_limit))
        if not 0 <= (width := _number(gap)) < math.inf:
            raise InputError(f"the gap must be a number, 0 or more, not {gap!r}")
        seconds = math.inf if time_limit is None else _seconds(time_limit)
        if not seconds > 0:
            raise InputError(
                "the time limit must be a positive number of seconds, or a time such as 90s, 10m "
                f"or 1h30m, not {time_limit!r}"
            )
        size = None if memory_limit is None else _bytes(memory_limit)
        return cls(width, seconds if seconds < math.inf else None, size)


def check_seed(seed: object) -> int:
    """Return `seed` as an int, or raise `InputError` if it is not one from 0 to 2^63 - 1."""
    seed = from_numpy(seed)
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"the seed must be a whole number from 0 to 2^63 - 1, not {seed!r}")
    return int(seed)


def _number(value: object) -> float:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan


def _seconds(time: object) -> float:
    if not isinstance(time, str):
        return _number(time)
    if match := _DURATION.fullmatch(time.strip().lower()):
        amounts = zip(match.groups("0"), _UNITS.values(), strict=True)
        return sum(float(amount) * unit for amount, unit in amounts)
    try:
        return float(time)
    except ValueError:
        return math.nan


def _bytes(size: object) -> int:
    match = _SIZE.fullmatch(str(size).strip().lower())
    if match:
        number, prefix, binary = match.groups()
        value = float(number) * (1024 if binary else 1000) ** " kmgt".index(prefix or " ")
        if 1e6 <= value < 2**63:
            return int(value)
    raise InputError(f"the memory limit must be a size such as 8GB or 500MB, not {size!r}")
