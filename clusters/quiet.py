"""Keep Ray off standard output, and the command line out of its logs."""

import io
import logging
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any
from unittest.mock import patch

import psutil

# At its largest size an autoscaler says this of every pending lane, every few seconds.
_NOISE = "No available node types can fulfill"


class _Notices(io.TextIOBase):
    """Standard error, without the noise. `print` writes a line and then its end."""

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
    """Ray prints its notices and what workers print to standard output, from Python and C++."""
    with _diverted(1, to=2), redirect_stdout(_Notices()):
        yield


def quiet_init(address: str, **options: Any) -> None:
    """`ray.init`, whose failure is only raised, and not also logged with a traceback."""
    import ray

    cmdline = psutil.Process.cmdline

    def without_ours(process: psutil.Process) -> list[str]:
        """Ray copies the driver's command line into its logs, and `--out` may hold credentials."""
        return ["teamgames"] if process.pid == os.getpid() else cmdline(process)

    with (
        patch.object(psutil.Process, "cmdline", without_ours),
        warnings.catch_warnings(),
        _said_only_on_success(),
    ):
        warnings.simplefilter("ignore")
        ray.init(address, logging_level=logging.CRITICAL, **options)
    logging.getLogger("ray").setLevel(logging.ERROR)


@contextmanager
def _said_only_on_success() -> Iterator[None]:
    """Ray's C++ logs each try at a daemon that is gone, and heeds no logging level of ours."""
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
