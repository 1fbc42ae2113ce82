"""Progress on standard error: a live line at a terminal, and now and then a line in a log."""

import sys
import time
from contextlib import suppress
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from algorithms.model.solution import Step

_FIRST_LOG_SECONDS, _LONGEST_LOG_SECONDS = 2.0, 60.0


class Progress:
    """A display of the current status, and of log lines, on standard error.

    At a terminal the status is one live line, with the log printed above it. Elsewhere the status
    is logged at growing intervals.
    """

    def __init__(self) -> None:
        console = Console(file=sys.stderr)
        self._live = Live(console=console, transient=True) if console.is_terminal else None
        self._interval = _FIRST_LOG_SECONDS
        self._logged_at = time.monotonic()

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def show(self, status: str) -> None:
        """Replace the current status."""
        if self._live:
            self._live.update(Text(status, no_wrap=True, overflow="ellipsis"))
        elif time.monotonic() - self._logged_at >= self._interval:
            self._interval = min(2 * self._interval, _LONGEST_LOG_SECONDS)
            self.log(status)

    def show_step(self, step: Step) -> None:
        """Show a run's time, iteration, bounds and gap as the status."""
        status = f"{step.seconds:.1f} s, iteration {step.iteration}: "
        status += bounds(step.lower, step.upper)
        if step.lower is not None and step.upper is not None:
            status += f", gap {step.upper - step.lower:.1e}"
        self.show(status)

    def log(self, line: str) -> None:
        """Print a line that stays, without disturbing the live status."""
        self._logged_at = time.monotonic()
        with suppress(OSError):  # a closed pipe or terminal must not end a sweep
            if self._live:
                self._live.console.print(Text(line), soft_wrap=True)
            else:
                print(line, file=sys.stderr, flush=True)


def bounds(lower: float | None, upper: float | None) -> str:
    """Format two bounds as an interval, with `?` for one that is unknown."""
    return "[" + ", ".join("?" if b is None else f"{b:.7g}" for b in (lower, upper)) + "]"
