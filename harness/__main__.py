"""The start of the `teamgames` command, and of `python -m harness`.

It imports next to nothing, so that it is ready for Ctrl-C before the slow imports begin.
"""

import os
import signal
import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec

_ROOT = os.path.dirname(os.path.dirname(__file__))  # noqa: PTH120
# These two pools cannot be resized for the length of a run, as the others are.
_ONE_THREAD = {"NUMBA_NUM_THREADS": "1", "VECLIB_MAXIMUM_THREADS": "1"}


def main() -> None:
    os.environ.update(_ONE_THREAD)
    heeded = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if heeded:
        signal.signal(signal.SIGINT, _leave)
    _import_ours()
    from algorithms.runtime.interruption import interrupt_carefully
    from harness.cli import app

    try:
        if heeded:
            interrupt_carefully()
        app.main()
    except KeyboardInterrupt:
        _leave()
    finally:  # the result is out, and all that is left to interrupt is the clearing up
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _import_ours() -> None:
    """By their place, since a `games.py` on the user's `PYTHONPATH` would hide ours."""
    for name in ("clusters", "games", "reports", "algorithms", "teamgames"):
        if (
            name not in sys.modules
            and (spec := PathFinder.find_spec(name, [_ROOT]))
            and spec.loader
        ):
            sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])


def _leave(*_: object) -> None:
    os.write(2, b"interrupted\n")
    os._exit(130)


if __name__ == "__main__":
    # `python -m` puts the current directory first, and Ray's workers copy this path.
    sys.path.insert(0, _ROOT)
    main()
