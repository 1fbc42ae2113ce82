"""Progress on standard error: a live line at a terminal or in a notebook, or lines in a log.

`TEAMGAMES_PROGRESS=0` silences it. Results, warnings and other log lines are not affected.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, ClassVar, Self

_FIRST_LOG_SECONDS, _LONGEST_LOG_SECONDS = 2.0, 60.0
_LIVE_AFTER_SECONDS = 0.5  # quick work shows nothing
_NOTEBOOK_SECONDS = 0.2  # between updates, each of which is a message to the browser
_BAR_WIDTH = 20


def bar(done: int, total: int) -> str:
    """Format a progress bar with its count."""
    filled = _BAR_WIDTH * done // max(total, 1)
    return f"[{'#' * filled:-<{_BAR_WIDTH}}] {done} of {total}"


class Progress:
    """A display of the current status, and of log lines, on standard error.

    Where someone watches, the status is one live line, with the log printed above it. Elsewhere the
    status is logged at growing intervals. While one display is open inside another, the inner one's
    status takes the place of the outer one's.
    """

    _open: ClassVar[list["Progress"]] = []

    def __init__(self) -> None:
        self.status = ""
        self._line: _TerminalLine | _NotebookLine | None = None
        self._interval = _FIRST_LOG_SECONDS
        self._began = self._logged_at = time.monotonic()

    def __enter__(self) -> Self:
        self._open.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(ValueError):
            self._open.remove(self)
        if line := self._line:
            self._line = None
            with suppress(OSError):
                line.close()

    @classmethod
    def is_wanted(cls) -> bool:
        """Return whether someone is watching, and no display tells them yet what goes on."""
        return not cls._open and _is_watched() and not _is_silenced()

    @property
    def inner_status(self) -> str | None:
        """The status of the display that is open inside this one, if there is any."""
        return next((inner.status for inner in self._open[-1:] if inner is not self), None)

    def show(self, status: str) -> None:
        """Replace the current status."""
        self.status, now, displays = status, time.monotonic(), list(self._open)
        if displays[-1:] != [self] or _is_silenced():
            return
        outermost = displays[0]
        if not _is_watched():
            if now - self._logged_at >= self._interval:
                self._interval = min(2 * self._interval, _LONGEST_LOG_SECONDS)
                self.log(status)
        elif now - outermost._began >= _LIVE_AFTER_SECONDS:
            with suppress(OSError):
                outermost._live_line().show(status)

    def announce(self, line: str) -> None:
        """Print a line about progress that stays, unless progress is silenced."""
        if not _is_silenced():
            self.log(line)

    def log(self, line: str) -> None:
        """Print a line that stays, without disturbing the live status."""
        self._logged_at = time.monotonic()
        live = next((outermost._line for outermost in self._open[:1]), None)
        with suppress(OSError):  # a closed pipe or terminal must not end a sweep
            if live:
                live.log(line)
            else:
                print(line, file=sys.stderr, flush=True)

    def _live_line(self) -> "_TerminalLine | _NotebookLine":
        self._line = self._line or (_NotebookLine() if _in_notebook() else _TerminalLine())
        return self._line


@contextmanager
def watched() -> Iterator[None]:
    """Open a display for `show_status` if one is wanted. It decorates the public long functions."""
    if not Progress.is_wanted():
        yield
        return
    with _Implicit():
        yield


def show_status(status: str) -> None:
    """Show `status` on the display that `watched` opened, if it opened one."""
    for display in Progress._open[-1:]:
        if isinstance(display, _Implicit):
            display.show(status)


class _Implicit(Progress):
    """A display that no caller asked for, and that `show_status` writes to."""


class _TerminalLine:
    """A live line that Rich keeps below whatever else is printed."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.live import Live

        self._live = Live(console=Console(file=sys.stderr), transient=True)
        self._live.start()

    def show(self, status: str) -> None:
        self._live.update(self._text(status, no_wrap=True, overflow="ellipsis"))

    def log(self, line: str) -> None:
        self._live.console.print(self._text(line), soft_wrap=True)

    def close(self) -> None:
        self._live.stop()

    @staticmethod
    def _text(line: str, **layout: Any) -> Any:
        from rich.text import Text

        return Text(line, **layout)


class _NotebookLine:
    """A live line that is redrawn by carriage returns, since Rich's needs widgets in a notebook."""

    def __init__(self) -> None:
        self._width, self._due = 0, 0.0

    def show(self, status: str) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _NOTEBOOK_SECONDS
            self._replace(status, end="")

    def log(self, line: str) -> None:
        self._replace(line, end="\n")

    def close(self) -> None:
        self._replace("", end="\r")

    def _replace(self, text: str, end: str) -> None:
        print(f"\r{text:<{self._width}}", end=end, file=sys.stderr, flush=True)
        self._width = 0 if end else len(text)


def _is_watched() -> bool:
    """Return whether standard error is a terminal or a notebook, where a line can be redrawn."""
    return _in_notebook() or _at_terminal()


def _is_silenced() -> bool:
    return os.environ.get("TEAMGAMES_PROGRESS") == "0"


def _in_notebook() -> bool:
    return type(sys.stderr).__module__.startswith("ipykernel")


def _at_terminal() -> bool:
    with suppress(AttributeError, ValueError):  # there is no such stream, or it is closed
        return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    return False
