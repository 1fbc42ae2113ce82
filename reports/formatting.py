"""Numbers and names as a reader wants them."""

import math
import re
from collections.abc import Iterable

CONCEPTS = {"tmecor": "TMECor", "tme": "TME"}


def figure(number: float) -> str:
    """Three significant digits, or all of the whole ones, and never an exponent."""
    if number == 0:
        return "0"
    decimals = 2 - math.floor(math.log10(abs(number)) + 2.2e-4)  # 9.996 rounds up to 10.0
    return f"{number:,.{min(max(decimals, 0), 6)}f}"


def whole(number: float) -> str:
    """A count, or the median of some, which may end in a half."""
    return f"{number:,.1f}".removesuffix(".0")


def times(ratio: float) -> str:
    return f"{ratio:.1f}×" if 10 <= ratio < 99.95 else f"{figure(ratio)}×"


def short(number: float) -> str:
    """A setting such as a gap, as the user would type it."""
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{number:.10g}")


def value(lower: float, upper: float) -> str:
    """One number if the bounds pin it down to the digits shown, else what is known of it."""
    if math.isnan(lower) or math.isnan(upper):
        known = [f"{sign} {_digits(b)}" for sign, b in (("≥", lower), ("≤", upper)) if b == b]
        return "".join(known)
    if upper - lower <= 1e-5 * max(1.0, abs(lower)):
        return _digits((lower + upper) / 2, upper - lower)
    return f"[{_digits(lower)}, {_digits(upper)}]"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[str], most: int = 6, separator: str = "; ") -> str:
    every = list(names)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return separator.join(every[:most]) + more


def printable(text: str) -> str:
    """`text` on one line, with control and direction characters spelled out."""
    return text if text.isprintable() else "".join(_spelled(character) for character in text)


def _spelled(character: str) -> str:
    return character if character.isprintable() else repr(character)[1:-1]


def _digits(number: float, error: float = math.inf) -> str:
    if max(100 * error, 1e-12) < abs(number) < 1e-3:  # a game with tiny payoffs
        return f"{number:.2e}"
    return f"{number:z.5f}" if abs(number) < 10 else f"{number:.6g}"
