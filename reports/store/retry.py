"""Retry through an outage of object storage. pyarrow's own retries give up within seconds."""

import time
from collections.abc import Callable
from typing import TypeVar

from reports.store.directory import Outage, StoreError

RETRY_SECONDS = 3600.0
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 15.0

Result = TypeVar("Result")


def with_retries(
    action: Callable[[], Result],
    log: Callable[[str], None],
    *,
    proven: bool = True,
    pause: Callable[[float], object] = time.sleep,
) -> Result:
    """Call `action` until it succeeds, with exponential back-off, and return its result.

    Args:
        action: A use of the store, which may raise `Outage`.
        log: Takes a message when an outage starts, and when it ends.
        proven: Whether the store is known to work. If not, its address may just be misspelt, so it
            is retried only if its server says that it is busy.
        pause: Waits the given seconds, and may return true to give up.

    Raises:
        StoreError: The outage outlasted `RETRY_SECONDS`, or is not to be retried.
    """
    began, seconds = None, _FIRST_PAUSE_SECONDS
    while True:
        try:
            result = action()
        except Outage as outage:
            if not (proven or outage.busy):
                raise
            if began is None:
                began = time.monotonic()
                log(f"{outage}; trying again for up to {RETRY_SECONDS / 60:g} minutes")
            if time.monotonic() - began > RETRY_SECONDS or pause(seconds):
                raise StoreError(str(outage)) from None
            seconds = min(2 * seconds, _LONGEST_PAUSE_SECONDS)
        else:
            if began is not None:
                log(f"the store is back, after {time.monotonic() - began:.0f} s")
            return result
