"""Format numbers and names for tables, figures and messages."""

import math
import re
from collections.abc import Iterable
from itertools import groupby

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


def without_options(algorithm: str) -> str:
    """Return an algorithm's name less its options: `auto`, `mine.py:solve` or `solve()`."""
    if script := re.match(r"(?i).+?\.py:[^:]*", algorithm):
        return script[0]
    return re.sub(r"\(.*", "()", algorithm) if algorithm.endswith(")") else algorithm.split(":")[0]


def limit_text(seconds: float) -> str:
    """Format a time limit, which on the CPU clock is measured and so is rounded down."""
    text = f"{seconds:,.4g}" if seconds < 1e4 else f"{seconds:,.0f}"
    if float(text.replace(",", "")) == seconds:
        return text
    unit = 10.0 ** (math.floor(math.log10(seconds)) - 2)
    return three_digits(math.floor(seconds / unit) * unit)


def seeds_text(seeds: Iterable[int]) -> str:
    """List every seed, with three or more in a row as a range, such as `0–4, 7`."""
    parts = []
    for _, stretch in groupby(enumerate(sorted(set(seeds))), lambda pair: pair[1] - pair[0]):
        own = [str(seed) for _, seed in stretch]
        parts += [f"{own[0]}–{own[-1]}"] if len(own) > 2 else own
    return ", ".join(parts)


def option_text(setting: object) -> str:
    """Format the value of an algorithm's option as it is typed, such as `true`."""
    return printable(setting) if isinstance(setting, str) else str(setting).lower()
