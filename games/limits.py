"""The limits on a game's size, checked before the game is built or while it is read."""

from decimal import Decimal

from games.errors import InputError

MAX_LEAVES = 50_000_000
MAX_PLAYERS = 64
MAX_PAYOFF = 1e100  # leaves room for sums and squares
MAX_FILE_BYTES = 1_000_000_000
MAX_FILE_DEPTH = 1_000_000  # moves along one path of a game file
# A game given by its states is walked one Python call at a time, and may never end.
MAX_WALKED_LEAVES = 5_000_000
MAX_WALKED_DEPTH = 10_000

HOW_TO_RAISE = "raise it with --max-leaves, or max_leaves in a suite file or in Python"


def check_leaves(name: str, leaves: int, max_leaves: int) -> None:
    """Raise an `InputError` that gives the count if `leaves` is above `max_leaves`."""
    if leaves > max_leaves:
        count = f"{leaves:,}" if leaves < 10**15 else f"{Decimal(leaves):.1e}"
        raise InputError(
            f"{name} is too large: about {count} leaves, and the limit is {max_leaves:,} "
            f"({HOW_TO_RAISE})"
        )


def too_many_leaves(name: str, max_leaves: int) -> InputError:
    """Return the error for a game that passed `max_leaves` before it was fully counted."""
    return InputError(
        f"{name} is too large: over the limit of {max_leaves:,} leaves ({HOW_TO_RAISE})"
    )


def too_deep(name: str, max_depth: int) -> InputError:
    """Return the error for a game with a path of more than `max_depth` moves."""
    return InputError(f"{name} is too deep: a play is longer than the limit of {max_depth:,} moves")
