"""How much memory this process may still take."""

import psutil


def available_memory() -> int:
    """The bytes that are free for this process to use."""
    return psutil.virtual_memory().available
