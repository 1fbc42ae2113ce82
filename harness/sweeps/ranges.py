"""Expand the ranges in a game's name, such as `kuhn:ranks={4..8}`."""

import math
import re
from itertools import product

from games.errors import InputError

_RANGE = re.compile(r"\{\s*(-?\d{1,18})\s*\.\.\s*(-?\d{1,18})\s*\}")


def expand(name: str, most: int) -> list[str]:
    """Return `name` with every combination of its ranges' numbers, which may be at most `most`.

    A range includes both ends. As in a shell, `{01..10}` keeps its leading zeros.
    """
    ends = _RANGE.findall(name)
    for low, high in ends:
        if int(low) > int(high):
            raise InputError(f"in {name!r}, the range from {low} to {high} is empty")
    if (count := math.prod(int(high) - int(low) + 1 for low, high in ends)) > most:
        raise InputError(f"{name!r} is {count:,} games, and the limit is {most:,}")
    numbers = [
        [str(n).zfill(len(low) * low.startswith("0")) for n in range(int(low), int(high) + 1)]
        for low, high in ends
    ]
    texts = _RANGE.split(name)[::3]
    return ["".join(map(str.__add__, texts, (*chosen, ""))) for chosen in product(*numbers)]
