"""Signal handlers that end a run or a command without crashing a kernel or an import."""

import _thread
import math
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from types import FrameType

from algorithms.runtime.context import Context

_RESULT_BUILDERS = ("numba.core.serialize", "namedtuple_")  # the modules of their frames
_RETRY_SECONDS, _LONGEST_DELAY_SECONDS = 0.05, 5.0
_ECHO_SECONDS = 1.0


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
    """Make Ctrl-C end the run at its next check, and a second one at once.

    In the `teamgames` command, SIGTERM does the same. A program's own handlers are left alone.
    """

    def interrupt(number: int, frame: FrameType | None) -> None:
        if context.interrupted:
            _COMMAND(number, frame)
        elif not _COMMAND.is_echo(number):
            context.interrupted = True

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            if (earlier := signal.getsignal(number)) in (signal.default_int_handler, _COMMAND):
                stack.callback(signal.signal, number, earlier)
                signal.signal(number, interrupt)
        yield


def interrupt_carefully(numbers: Sequence[signal.Signals]) -> None:
    """From now on, have these signals raise `KeyboardInterrupt`, but only where it is safe."""

    def unraisable(report: "sys.UnraisableHookArgs") -> None:
        if isinstance(report.exc_value, KeyboardInterrupt):  # in a finalizer, or a C callback
            _COMMAND.try_again(numbers[0])
        else:
            sys.__unraisablehook__(report)

    sys.unraisablehook = unraisable
    _COMMAND.installed = True
    for number in numbers:
        signal.signal(number, _COMMAND)


def protect_result() -> None:
    """Have the command note interrupts and not raise them, since it now has a result to save.

    This does nothing in a user's program, where `interrupt_carefully` has not been called.
    """
    _COMMAND.protecting = _COMMAND.installed


@contextmanager
def optional_work() -> Iterator[None]:
    """Mark work on a protected result that an interrupt, even one already noted, may cut short.

    The caller must catch `KeyboardInterrupt`.
    """
    protecting, _COMMAND.protecting = _COMMAND.protecting, False
    try:
        if _COMMAND.noted_at is not None:
            raise KeyboardInterrupt
        yield
    except KeyboardInterrupt:
        if protecting:  # so that later optional work is skipped too
            _COMMAND.noted_at = _COMMAND.noted_at or time.monotonic()
        raise
    finally:
        _COMMAND.protecting = protecting


class _CommandHandler:
    """The command's handler for Ctrl-C and SIGTERM, which raises `KeyboardInterrupt`.

    It waits for a running import to end, since one that is cut short may print a traceback or leave
    a broken module behind. While a result is protected it only notes the signal, unless the user
    still insists some seconds later.
    """

    installed = False
    protecting = False
    noted_at: float | None = None  # the first signal since the result was protected
    _delayed_at: float | None = None
    _terminated_at = -math.inf

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if self.is_echo(number):
            return
        now = time.monotonic()
        if self.protecting:
            self.noted_at = self.noted_at or now
            if now - self.noted_at < _LONGEST_DELAY_SECONDS:
                return
        self._delayed_at = self._delayed_at or now
        files = (inner.f_code.co_filename for inner, _ in traceback.walk_stack(frame))
        importing = any(file.startswith("<frozen importlib") for file in files)
        if importing and now - self._delayed_at < _LONGEST_DELAY_SECONDS:
            self.try_again(signal.Signals(number))
        else:
            self._delayed_at = None
            raise_safely(KeyboardInterrupt(), frame)

    def is_echo(self, number: int) -> bool:
        """Record a signal, and say whether it only repeats a SIGTERM, as `timeout` does."""
        if number != signal.SIGTERM:
            return False
        if (now := time.monotonic()) - self._terminated_at < _ECHO_SECONDS:
            return True
        self._terminated_at = now
        return False

    def try_again(self, number: signal.Signals) -> None:
        """Send a signal that could not be acted on once more, in a moment."""
        self._terminated_at = -math.inf
        timer = threading.Timer(_RETRY_SECONDS, signal_main_thread, [number])
        timer.daemon = True
        timer.start()


_COMMAND = _CommandHandler()


def signal_main_thread(number: signal.Signals) -> None:
    """Have the main thread run its handler for `number`. On Windows it does not wake for that."""
    if hasattr(signal, "pthread_kill"):
        signal.pthread_kill(threading.main_thread().ident or 0, number)
    else:
        _thread.interrupt_main(number)
