"""The one exception for bad input, and help with its wording."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input, such as an unknown name or a malformed file. The message names the cause."""


def unknown(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """Return the error for a `name` that is not among `valid`, suggesting a near spelling."""
    choices = list(valid)
    if near := get_close_matches(name, choices, n=1):
        hint = f"did you mean {near[0]!r}?"
    elif choices:
        hint = "choose from " + ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")
    else:
        hint = "there are none"
    return InputError(f"unknown {kind} {name!r}; {hint}")
