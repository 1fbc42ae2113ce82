"""Format numbers and names for tables, figures and messages."""

import math
import re
from collections.abc import Iterable

CONCEPTS = {"tmecor": "TMECor", "tme": "TME"}


def three_digits(number: float) -> str:
    """Format a number to three significant digits, or all its whole ones, with no exponent."""
    if number == 0:
        return "0"
    decimals = 2 - math.floor(math.log10(abs(number)) + 2.2e-4)  # 9.996 rounds up to 10.0
    return f"{number:,.{min(max(decimals, 0), 6)}f}"


def whole(number: float) -> str:
    """Format a count, or a median of counts, which may end in a half."""
    return f"{number:,.1f}".removesuffix(".0")


def ratio_text(ratio: float) -> str:
    """Format a ratio, such as `2.50×`."""
    return f"{ratio:.1f}×" if 10 <= ratio < 99.95 else f"{three_digits(ratio)}×"


def short(number: float) -> str:
    """Format a setting as a user would type it, such as `1e-6`."""
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{number:.10g}")


def value(lower: float, upper: float) -> str:
    """Format bounds as one number if they agree to the digits shown, else as an interval."""
    if math.isnan(lower) or math.isnan(upper):
        known = [f"{sign} {_digits(b)}" for sign, b in (("≥", lower), ("≤", upper)) if b == b]
        return "".join(known)
    if upper - lower <= 1e-5 * max(1.0, abs(lower)):
        return _digits((lower + upper) / 2, upper - lower)
    return f"[{_digits(lower)}, {_digits(upper)}]"


def count(number: int, noun: str) -> str:
    """Format a number with its noun, such as `1 run` or `1,200 runs`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[str], most: int = 6, separator: str = "; ") -> str:
    """Join the first `most` of `names`, and say how many more there are."""
    every = list(names)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return separator.join(every[:most]) + more


def printable(text: str) -> str:
    """Return `text` on one line, with control and direction characters spelled out."""
    return text if text.isprintable() else "".join(_spelled(character) for character in text)


def _spelled(character: str) -> str:
    return character if character.isprintable() else repr(character)[1:-1]


def _digits(number: float, error: float = math.inf) -> str:
    if max(100 * error, 1e-12) < abs(number) < 1e-3:  # a game with tiny payoffs
        return f"{number:.2e}"
    return f"{number:z.5f}" if abs(number) < 10 else f"{number:.6g}"
