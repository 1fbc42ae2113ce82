"""The result of verifying a solution, and the rule for which claims can be checked."""

import re
from dataclasses import dataclass

SEARCHED = "the upper bound rests on a search, so it cannot be recomputed from the strategies"
UNCLAIMED = "the file does not claim both bounds"


@dataclass(frozen=True)
class Verdict:
    """The result of verifying a solution. A number is None if it could not be recomputed.

    Attributes:
        lower: What the team's strategy guarantees.
        upper: The most that the team can earn against the opponents' strategy.
        violation: The most by which the strategies violate a constraint.
        failures: A sentence for each claim that does not hold.
        note: Why optimality was not checked, if it was not.
    """

    lower: float | None = None
    upper: float | None = None
    violation: float | None = None
    failures: tuple[str, ...] = ()  # the claims that do not hold
    note: str = ""  # why optimality was not checked, if it was not

    @property
    def valid(self) -> bool:
        """Whether every claim that was checked holds."""
        return not self.failures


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


def unchecked(reason: str) -> str:
    """Return the note for a verdict that does not cover both bounds."""
    return f"optimality was not checked: {reason}"
