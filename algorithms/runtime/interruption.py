"""Signal handlers that end a run or a command without crashing a kernel or an import."""

import _thread
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from algorithms.runtime.context import Context

_RESULT_BUILDERS = ("numba.core.serialize", "namedtuple_")  # the modules of their frames
_RETRY_SECONDS, _LONGEST_DELAY_SECONDS = 0.05, 5.0


def raise_safely(error: BaseException, frame: FrameType | None) -> None:
    """Raise `error` in the interrupted `frame`, or else on the next line where that is safe.

    A signal that arrives during a kernel is handled in the Python code that builds the kernel's
    result. Numba does not expect that code to fail, and crashes the process if it does.
    """
    callers = [
        inner.f_back
        for inner, _ in traceback.walk_stack(frame)
        if inner.f_back and str(inner.f_globals.get("__name__")).startswith(_RESULT_BUILDERS)
    ]
    if not callers:
        raise error

    def raise_on_next_line(*_: object) -> None:
        raise error  # which also switches tracing off

    callers[-1].f_trace = raise_on_next_line
    sys.settrace(lambda *_: None)


@contextmanager
def interruptible(context: Context) -> Iterator[None]:
    """Make Ctrl-C end the run at its next check, and a second one at once."""

    def interrupt(_: int, frame: FrameType | None) -> None:
        if context.interrupted:
            raise_safely(KeyboardInterrupt(), frame)
        context.interrupted = True

    earlier = signal.getsignal(signal.SIGINT)
    ordinary = earlier is signal.default_int_handler or isinstance(earlier, _ImportSafeHandler)
    if threading.current_thread() is not threading.main_thread() or not ordinary:
        yield
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier)


def interrupt_carefully() -> None:
    """From now on, have Ctrl-C raise `KeyboardInterrupt` only where it will arrive intact."""

    def unraisable(report: "sys.UnraisableHookArgs") -> None:
        if isinstance(report.exc_value, KeyboardInterrupt):  # in a finalizer, or a C callback
            _interrupt_soon()
        else:
            sys.__unraisablehook__(report)

    sys.unraisablehook = unraisable
    signal.signal(signal.SIGINT, _ImportSafeHandler())


class _ImportSafeHandler:
    """A handler for Ctrl-C that waits for a running import to end before it raises.

    An import that is cut short may print a traceback, or leave a broken module behind.
    """

    _asked_at: float | None = None

    def __call__(self, _: int, frame: FrameType | None) -> None:
        self._asked_at = self._asked_at or time.monotonic()
        files = (inner.f_code.co_filename for inner, _ in traceback.walk_stack(frame))
        importing = any(file.startswith("<frozen importlib") for file in files)
        if importing and time.monotonic() - self._asked_at < _LONGEST_DELAY_SECONDS:
            _interrupt_soon()
        else:
            self._asked_at = None
            raise_safely(KeyboardInterrupt(), frame)


def _interrupt_soon() -> None:
    timer = threading.Timer(_RETRY_SECONDS, signal_main_thread, [signal.SIGINT])
    timer.daemon = True
    timer.start()


def signal_main_thread(number: signal.Signals) -> None:
    """Have the main thread run its handler for `number`. On Windows it does not wake for that."""
    if hasattr(signal, "pthread_kill"):
        signal.pthread_kill(threading.main_thread().ident or 0, number)
    else:
        _thread.interrupt_main(number)
