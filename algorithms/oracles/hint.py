"""What a run tells the check of its bounds: that on a wide team, only the subset program got there.

The check then spares the searches that failed. A false hint can change only its time.
"""

from collections.abc import Mapping
from typing import Any

from algorithms.runtime.context import Context

_KEY, _SUBSETS = "proof", "subsets"


def note_subsets(context: Context) -> None:
    """Record in the run's details that the subset program gave a wide team's proof."""
    context.details[_KEY] = _SUBSETS


def by_subsets(details: Mapping[str, Any]) -> bool:
    """Say whether a run's `details` hold that record."""
    return isinstance(method := details.get(_KEY), str) and method == _SUBSETS  # not an array


def checking(details: Mapping[str, Any], context: Context) -> Context:
    """Return `context`, with any hint of the run that has these `details`."""
    if by_subsets(details):
        note_subsets(context)
    return context
