"""Keep exceptions out of a native solver, which cannot unwind through its callbacks."""

import signal
import threading
from collections.abc import Callable
from typing import Any

from algorithms.runtime.context import Context, Stop

# Ctrl-C, SIGTERM, and the harness's enforcement of limits where the platform has that signal.
_RAISING = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGUSR2")]


class Shield:
    """A guard around a solver's call, which defers what callbacks and signal handlers raise.

    A reason to stop becomes the run's, so the caller can still hand in what the solver found.
    """

    def __init__(self, context: Context | None) -> None:
        self._context = context
        self._held: BaseException | None = None
        self._handlers: dict[signal.Signals, Any] = {}

    def call(self, function: Callable[..., object], *arguments: Any) -> None:
        """Call `function`, and keep the first exception until the solver returns."""
        try:
            function(*arguments)
        except BaseException as error:
            self._held = self._held or error

    def must_stop(self) -> bool:
        """Check the run's limits, and say whether the solver should be interrupted."""
        if self._held is None and self._context is not None:
            self.call(self._context.check)
        return self._held is not None

    def __enter__(self) -> "Shield":
        # A handler runs as a callback is entered, before any `try` in it.
        if threading.current_thread() is threading.main_thread():
            for number in _RAISING:
                if callable(handler := signal.getsignal(number)):
                    self._handlers[number] = handler
                    signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        if isinstance(self._held, Stop) and self._context is not None:
            self._context.halt(self._held)
        elif self._held is not None:
            raise self._held

    def _handle(self, number: int, frame: object) -> None:
        self.call(self._handlers[signal.Signals(number)], number, frame)
