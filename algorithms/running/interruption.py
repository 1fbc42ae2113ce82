"""End a run from a signal handler."""

import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from algorithms.running.context import Context

_RESULT_BUILDERS = ("numba.core.serialize", "namedtuple_")  # the modules of their frames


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

    def trip(*_: object) -> None:
        raise error  # which also switches tracing off

    callers[-1].f_trace = trip
    sys.settrace(lambda *_: None)


@contextmanager
def interruptible(context: Context) -> Iterator[None]:
    """Make Ctrl-C end the run at its next check, and a second one at once."""

    def interrupt(_: int, frame: FrameType | None) -> None:
        if context.interrupted:
            raise_safely(KeyboardInterrupt(), frame)
        context.interrupted = True

    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
