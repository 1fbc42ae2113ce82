"""Keep Ray off standard output, and the command line out of its logs."""

import io
import logging
import os
import sys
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
    with ExitStack() as stack:
        with suppress(OSError, ValueError):  # one of the two is closed
            if sys.__stdout__:
                sys.__stdout__.flush()
            saved = os.dup(1)
            stack.callback(os.close, saved)
            os.dup2(2, 1)
            stack.callback(os.dup2, saved, 1)
        stack.enter_context(redirect_stdout(_Notices()))
        yield


def quiet_init(address: str, **options: Any) -> None:
    """`ray.init`, whose failure is only raised, and not also logged with a traceback."""
    import ray

    cmdline = psutil.Process.cmdline

    def without_ours(process: psutil.Process) -> list[str]:
        """Ray copies the driver's command line into its logs, and `--out` may hold credentials."""
        return ["teamgames"] if process.pid == os.getpid() else cmdline(process)

    with patch.object(psutil.Process, "cmdline", without_ours), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ray.init(address, logging_level=logging.CRITICAL, **options)
    logging.getLogger("ray").setLevel(logging.ERROR)
