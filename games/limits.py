"""The limit on a game's size, checked before the game is built."""

from decimal import Decimal

from games.errors import InputError

MAX_LEAVES = 50_000_000


def check_leaves(name: str, leaves: int, max_leaves: int) -> None:
    if leaves > max_leaves:
        count = f"{leaves:,}" if leaves < 10**15 else f"{Decimal(leaves):.1e}"
        raise InputError(
            f"{name} is too large: about {count} leaves, and the limit is {max_leaves:,} "
            "(raise it with --max-leaves, or max_leaves in a suite file or in Python)"
        )
