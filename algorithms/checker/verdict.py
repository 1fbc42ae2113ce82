"""The result of verifying a solution, and the rules that lead to it from the best responses."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple

Check = Literal["confirmed", "refuted", "not checked"]
Number = Fraction | float  # exact from the checker, and floating-point from plain `verify`

SEARCHED = "the upper bound rests on a search, so it cannot be recomputed from the strategies"
MISSING = "the file has no strategy for it"
_STRATEGY = {"lower": "a team", "upper": "an opponent"}
UNCLAIMED = "the file does not claim both bounds"
_TOO_CLOSE = "the claim is within the rounding error of what its strategy proves"


@dataclass(frozen=True)
class Verdict:
    """The result of verifying a solution. A number is None if it could not be recomputed.

    Attributes:
        lower: What the team's strategy guarantees.
        upper: The most that the team can earn against the opponents' strategy.
        violation: The most by which the strategies violate a constraint.
        failures: A sentence for each claim that does not hold.
        note: Why optimality was not checked, if it was not.
        lower_check: Whether the claimed `lower` is `confirmed`, `refuted` or `not checked`.
        upper_check: The same for `upper`.
        lower_reason: How `lower` was confirmed or refuted, or why it was not checked.
        upper_reason: The same for `upper`.
        constraints: How many constraints the solution adds to the game. Its bounds are for the
            game with them.
        out_of_reach: Whether the limits, or the game, let no bound be checked at all.
    """

    lower: float | None = None
    upper: float | None = None
    violation: float | None = None
    failures: tuple[str, ...] = ()
    note: str = ""
    lower_check: Check = "not checked"
    upper_check: Check = "not checked"
    lower_reason: str = ""
    upper_reason: str = ""
    constraints: int = 0
    out_of_reach: bool = False

    @property
    def valid(self) -> bool:
        """Whether every claim that was checked holds."""
        return not self.failures

    @staticmethod
    def rejected(flaw: str) -> "Verdict":
        """Return the verdict on a file whose strategies cannot be played in this game."""
        return Verdict(failures=(flaw,), lower_reason=flaw, upper_reason=flaw)


class Finding(NamedTuple):
    """What is known of the best response to one side's strategy, in the responders' own payoff."""

    reason: str  # how it was found, or why it was not
    most: Number | None = None  # no response earns more
    least: Number | None = None  # some response earns this much
    slack: Number = 0  # how far the claim may be off
    violation: Number | None = None  # of its own side's constraints, by the strategy
    tolerance: Number = 0  # a violation this small is rounding
    flaw: str = ""  # why the evidence that was offered is no good
    unfinished: bool = False  # whether the check was beyond the limits


def judge(claims: Mapping[str, Any], lower: Finding, upper: Finding, rounding: Number) -> Verdict:
    """Compare the `claims`, which are a solution's fields, with what was found for each bound.

    The bounds of an `optimal` solution may be further apart than its gap by `rounding`.
    """
    low, high = (None if claims[b] is None else Fraction(claims[b]) for b in ("lower", "upper"))
    below = _judged("lower", claims, None if low is None else -low, lower)
    above = _judged("upper", claims, high, upper)
    # Whatever `upper` rests on, it cannot be less than what the team's strategy guarantees, unless
    # a strategy behind either bound really breaks a constraint.
    used = (lower,) if upper.most is None else (lower, upper)
    allowed = above[0] == "not checked" and all((f.violation or 0) <= f.tolerance for f in used)
    if allowed and high is not None and lower.most is not None and high < -lower.most - lower.slack:
        sure = f"but the team's strategy guarantees {float(-lower.most):.12g}"
        above = "refuted", f"claimed upper {float(high):.12g}, {sure}"
    failures = [reason for check, reason in (below, above) if check == "refuted"]
    failures += [found.flaw for found in (lower, upper) if found.flaw]
    failures += _status_failures(claims, rounding)
    skipped = [reason for check, reason in (below, above) if check == "not checked"]
    why = UNCLAIMED if None in (low, high) else "; ".join(dict.fromkeys(skipped))
    broken = [float(found.violation) for found in (lower, upper) if found.violation is not None]
    return Verdict(
        None if lower.most is None else float(-lower.most),
        None if upper.most is None else float(upper.most),
        max(broken, default=None),
        tuple(dict.fromkeys(failures)),
        unchecked(why) if why else "",
        *(below[0], above[0], below[1], above[1]),
        sum(bool(row.get("terms")) for row in claims["details"].get("constraints", [])),
        lower.most is None and upper.most is None and (lower.unfinished or upper.unfinished),
    )


def _judged(
    name: str, claims: Mapping[str, Any], claim: Fraction | None, found: Finding
) -> tuple[Check, str]:
    """Judge the `claim` that no response to a strategy earns more."""
    violation = found.violation or 0
    if violation > Fraction(claims["violation"] or 0) + found.tolerance:
        broken = f"the strategies break a constraint by {float(violation):.3g}"
        return "refuted", f"{broken}, more than claimed"
    if claim is None:
        return "not checked", "the file does not claim it"
    claimed = f"claimed {name} {claims[name]:.12g}"
    if found.reason == MISSING:
        return "refuted", f"{claimed} without {_STRATEGY[name]} strategy"
    if found.least is not None and found.least > claim + found.slack:
        if name == "lower":
            sure = f"the team's strategy guarantees {float(-found.least):.12g}"
        else:
            sure = f"the team can earn {float(found.least):.12g} against the opponent's strategy"
        return "refuted", f"{claimed}, but {sure}"
    if found.most is None:
        return "not checked", found.reason
    if found.most > claim + found.slack:
        return "not checked", _TOO_CLOSE
    if violation <= found.tolerance:
        return "confirmed", found.reason
    breaks = f"its strategy breaks a constraint by {float(violation):.3g}"
    if violation > Fraction(claims["gap"] or 0) + found.tolerance:
        return "not checked", breaks
    return "confirmed", f"{found.reason}, but {breaks}"


def _status_failures(claims: Mapping[str, Any], slack: Number) -> Iterator[str]:
    """Yield why the status `optimal` does not follow from the claimed bounds, if it does not."""
    if claims["status"] != "optimal":
        return
    if None in (claims["lower"], claims["upper"], claims["gap"]):
        yield "claimed optimal without both bounds and the gap"
        return
    width = abs(Fraction(claims["upper"]) - Fraction(claims["lower"]))
    if (width := max(width, Fraction(claims["violation"] or 0))) > Fraction(claims["gap"]) + slack:
        off = float(min(width, Fraction(10**308)))
        yield f"claimed optimal at gap {claims['gap']:g}, but it is off by {off:.3g}"


def unchecked(reason: str) -> str:
    """Return the note for a verdict that does not cover both bounds."""
    return f"optimality was not checked: {reason}"


def rests_on_search(concept: str, algorithm: str, members: int, has_opponent: bool) -> bool:
    """Whether the upper bound is one that no best response to the opponent's strategy gives.

    That is so for a team that cannot coordinate, or whose support is capped. The TME solvers and
    a user's own algorithm may also give a bound with no strategy at all.
    """
    if (concept == "tme" and members > 1) or re.match(r"support:(.*,)?plans=", algorithm):
        return True
    return not has_opponent and (concept == "tme" or _is_users(algorithm))


def _is_users(algorithm: str) -> bool:
    """Return whether the name is that of a user's algorithm: `file.py:function` or `f()`."""
    return ".py:" in algorithm.lower() or algorithm.endswith(")")
