"""The start of the `teamgames` command, and of `python -m harness`.

It imports next to nothing, so that it is ready for Ctrl-C before the slow imports begin.
"""

import os
import signal
import sys

# These two pools cannot be resized for the length of a run, as the others are.
_ONE_THREAD = {"NUMBA_NUM_THREADS": "1", "VECLIB_MAXIMUM_THREADS": "1"}


def main() -> None:
    os.environ.update(_ONE_THREAD)
    heeded = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if heeded:
        signal.signal(signal.SIGINT, _leave)
    _import_ours()
    from algorithms.running.interruption import interrupt_carefully
    from harness import cli

    try:
        if heeded:
            interrupt_carefully()
        cli.main()
    except KeyboardInterrupt:
        _leave()
    finally:  # the result is out, and all that is left to interrupt is the clearing up
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _import_ours() -> None:
    """Under `python -m` or `PYTHONPATH`, a `games.py` of the user's would hide our package."""
    root = os.path.dirname(os.path.dirname(__file__))  # noqa: PTH120
    sys.path.insert(0, root)
    try:
        for package in ("clusters", "games", "harness", "reports", "algorithms", "teamgames"):
            __import__(package)
    finally:
        if __name__ != "__main__":  # the user's own path stays ahead of site-packages
            sys.path.remove(root)


def _leave(*_: object) -> None:
    os.write(2, b"interrupted\n")
    os._exit(130)


if __name__ == "__main__":
    main()
