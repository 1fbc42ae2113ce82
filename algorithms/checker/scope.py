"""Which upper bounds a strategy has to prove. A file's own word on that is never taken."""

import re

SEARCHED = "the upper bound rests on a search, so it cannot be recomputed from the strategies"


def rests_on_search(concept: str, algorithm: str, members: int, has_opponent: bool) -> bool:
    """Whether the upper bound is one that no best response to the opponent's strategy gives.

    That is so for a team that cannot coordinate, or whose support is capped. The TME solvers and
    a user's own algorithm may also give a bound with no strategy at all.
    """
    if (concept == "tme" and members > 1) or re.match(r"support:(.*,)?plans=", algorithm):
        return True
    return not has_opponent and (concept == "tme" or ".py:" in algorithm.lower())


def unchecked(reason: str) -> str:
    """The opening of a verdict that does not cover both bounds."""
    return f"optimality was not checked: {reason}"
