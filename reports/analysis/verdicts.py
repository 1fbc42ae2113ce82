"""Put a ratio, its interval and its test into words."""

import math
from typing import NamedTuple

from reports.analysis.intervals import FEWEST, LEVEL, Interval
from reports.formatting import count, ratio_text

CONFIDENCE = f"{1 - LEVEL:.0%}"
TOO_CLOSE, TOO_FEW, NO_RATIO = "too close to call", "too few runs", "no ratio"
NEEDED = f"{FEWEST} games, or {FEWEST} seeds on each"


class Conclusion(NamedTuple):
    """One conclusion at the top of a report: a question, a short answer and the evidence."""

    question: str
    answer: str
    reason: str

    def __str__(self) -> str:
        return f"{self.question}: {self.answer}. {self.reason}"


def verdict(speed_up: Interval) -> str:
    """Return `faster`, `slower`, or why a speed-up shows neither."""
    if math.isnan(speed_up.estimate):
        return NO_RATIO
    if not speed_up.known:
        return TOO_FEW
    return TOO_CLOSE if speed_up.p >= LEVEL else _direction(speed_up)


def answer(speed_up: Interval) -> str:
    """Return a headline for a speed-up, such as `2.00× faster` or `Too close to call`."""
    if (found := verdict(speed_up)) in (NO_RATIO, TOO_CLOSE):
        return found.capitalize()
    return _figure(speed_up) + f", but {TOO_FEW} to call" * (found == TOO_FEW)


def evidence(speed_up: Interval) -> str:
    """Return a sentence with the interval behind `answer`, or with why there is none."""
    if (found := verdict(speed_up)) == NO_RATIO:
        return ""
    if found == TOO_FEW:
        return f"An interval needs {NEEDED}."
    shown = speed_up.inverted() if found == "slower" else speed_up
    start = (
        f"The speed-up is {ratio_text(shown.estimate)}, and its" if found == TOO_CLOSE else "Its"
    )
    scope = f", over the seeds of {count(shown.games, 'game')} alone" * (shown.games < FEWEST)
    ends = f"{ratio_text(shown.low)} to {ratio_text(shown.high)}"
    return f"{start} {CONFIDENCE} interval is {ends} ({p_text(shown.p)}){scope}."


def p_text(p: float) -> str:
    """Format a p-value, such as `p = 0.03`."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def _figure(speed_up: Interval) -> str:
    factor = max(speed_up.estimate, 1 / speed_up.estimate)
    return f"{ratio_text(factor)} {_direction(speed_up)}"


def _direction(speed_up: Interval) -> str:
    return "faster" if speed_up.estimate >= 1 else "slower"
