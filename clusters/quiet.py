"""Keep Ray off standard output, and the command line out of its logs."""

import io
import logging
import os
import signal
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import (
    ExitStack,
    contextmanager,
    redirect_stdout,
    suppress,
)
from typing import Any
from unittest.mock import patch

import psutil

# At its largest size an autoscaler says this of every pending reservation, every few seconds.
_NOISE = "No available node types can fulfill"


class _Notices(io.TextIOBase):
    """A stream that writes to standard error, but drops the autoscaler's repeated notice.

    `print` writes a line and its end separately, so the end of a dropped line is dropped too.
    """

    _dropping = False

    def write(self, text: str) -> int:
        dropped = _NOISE in text or (self._dropping and text == "\n")
        self._dropping = _NOISE in text
        if not dropped:
            with suppress(OSError):
                sys.stderr.write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError):
            sys.stderr.flush()


@contextmanager
def notices_on_stderr() -> Iterator[None]:
    """Divert standard output, where Ray and its workers print, to standard error.

    Both Python's stream and the file descriptor are diverted, since Ray also prints from C++.
    """
    with _diverted(1, to=2), redirect_stdout(_Notices()):
        yield


def quiet_init(address: str, **options: Any) -> None:
    """Call `ray.init`, so that a failure is only raised and not also logged with a traceback."""
    import ray

    cmdline = psutil.Process.cmdline

    def without_ours(process: psutil.Process) -> list[str]:
        """Ray copies the driver's command line into its logs, and `--out` may hold credentials."""
        return ["teamgames"] if process.pid == os.getpid() else cmdline(process)

    with (
        patch.object(psutil.Process, "cmdline", without_ours),
        _keeping_sigterm_handler(),
        warnings.catch_warnings(),
        _output_only_on_success(),
    ):
        warnings.simplefilter("ignore")
        ray.init(address, logging_level=logging.CRITICAL, **options)
    logging.getLogger("ray").setLevel(logging.ERROR)


@contextmanager
def _keeping_sigterm_handler() -> Iterator[None]:
    """Keep the program's handler for SIGTERM, if it has one, from both of Ray's.

    The one in Ray's C++ code prints a stack trace, and then ends the process.
    """
    with ExitStack() as stack:
        if callable(signal.getsignal(signal.SIGTERM)):
            stack.enter_context(patch("ray._private.utils.set_sigterm_handler"))
            disabled = "ray._private.ray_constants.RAY_DISABLE_FAILURE_SIGNAL_HANDLER"
            stack.enter_context(patch(disabled, True))
        yield


@contextmanager
def _output_only_on_success() -> Iterator[None]:
    """Hold back all output, and show it only if the block succeeds.

    Ray's C++ code logs each try at a daemon that is gone, whatever the logging level.
    """
    with tempfile.TemporaryFile() as held:
        with _diverted(1, to=held.fileno()), _diverted(2, to=held.fileno()):
            yield
        held.seek(0)
        with suppress(OSError):
            os.write(2, held.read())


@contextmanager
def _diverted(descriptor: int, to: int) -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(OSError, ValueError):  # one of the two is closed
            if sys.__stdout__:
                sys.__stdout__.flush()
            saved = os.dup(descriptor)
            stack.callback(os.close, saved)
            os.dup2(to, descriptor)
            stack.callback(os.dup2, saved, descriptor)
        yield
