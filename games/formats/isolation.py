"""Call native code in a forked process, where it can neither crash us nor flood the terminal.

A fork, unlike a new interpreter, has the caller's objects and the games that they registered.
"""

import faulthandler
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NoReturn, TypeVar

T = TypeVar("T")

_MOST_LINES = 20  # different ones, of all that is printed
_LONGEST_LINE = 1000

_log = logging.getLogger(__name__)


class ProcessCrash(RuntimeError):
    """The child process ended without a result. The message has the last line it printed."""


def isolated(function: Callable[[], T]) -> T:
    """Call `function` in a forked process. Its result or exception must be picklable.

    Its log records are passed on, and so is each different line that it prints, once.
    """
    if not hasattr(os, "fork"):
        return function()
    messages, sender = Pipe()
    printed, printer = os.pipe()
    with warnings.catch_warnings():  # about other threads, whose locks the child never takes
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child == 0:
        messages.close()
        os.close(printed)
        _serve(function, sender, printer)
    sender.close()
    os.close(printer)
    output = _Output(printed)
    try:
        answer = _listen(messages, output)
    except BaseException:
        os.kill(child, signal.SIGKILL)
        raise
    finally:
        messages.close()
        os.close(printed)
        code = 0
        with suppress(ChildProcessError):  # where the program ignores SIGCHLD
            code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if answer is None:
        ending = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        raise ProcessCrash(f"{output.last or 'it gave no message'} (it crashed: {ending})")
    if isinstance(answer[0], BaseException):
        raise answer[0]  # what it printed on the way says the same
    output.show()
    return answer[0]


class _Output:
    """What the child prints. Lines wait for `show`, since the last may belong in an error."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.last = ""
        self._lines: dict[str, None] = {}
        self._shown = 0
        self._unfinished = b""

    def read(self) -> bool:
        """Read one block of the child's output, and say whether there may be more."""
        block = os.read(self.descriptor, 1 << 16)
        *whole, rest = (self._unfinished + (block or b"\n")).split(b"\n")
        self._unfinished = rest[:_LONGEST_LINE]
        for line in whole:
            if text := line[:_LONGEST_LINE].decode(errors="replace").strip():
                self.last = text
                if len(self._lines) <= _MOST_LINES:
                    self._lines[text] = None
        return bool(block)

    def show(self) -> None:
        for index, line in list(enumerate(self._lines))[self._shown :]:
            _log.warning("%s", line if index < _MOST_LINES else "(further output is left out)")
        self._shown = len(self._lines)


def _listen(messages: Connection, output: _Output) -> tuple | None:
    """Relay the child's logs until it ends. Return its result in a tuple, or None."""
    answer = None
    sources: list[Any] = [output.descriptor, messages]
    while sources:
        for source in wait(sources):
            if source is not messages:
                if not output.read():
                    sources.remove(source)
                continue
            try:
                message = messages.recv()
            except (EOFError, OSError):
                sources.remove(messages)
                continue
            if isinstance(message, logging.LogRecord):
                output.show()
                logging.getLogger(message.name).handle(message)
            else:
                answer = message
    return answer


class _Sender(logging.Handler):
    """A logging handler that sends the child's records to the parent."""

    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self._connection = connection

    def emit(self, record: logging.LogRecord) -> None:
        self._connection.send(record)


def _end_with_parent(connection: Connection) -> None:
    wait([connection])  # the parent sends nothing, so this is its end closing
    os._exit(1)


def _serve(function: Callable[[], object], sender: Connection, printer: int) -> NoReturn:
    code = 1
    try:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        faulthandler.disable()
        threading.Thread(target=_end_with_parent, args=(sender,), daemon=True).start()
        os.dup2(printer, 1)
        os.dup2(printer, 2)
        sys.stdout = sys.stderr = os.fdopen(printer, "w", 1, errors="backslashreplace")
        log = logging.getLogger("games")
        log.handlers, log.propagate = [_Sender(sender)], False
        try:
            answer = function()
        except Exception as error:
            answer = error
        sender.send((answer,))
        code = 0
    finally:
        os._exit(code)
