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
    """Set up Ctrl-C and the imports, then run the command line."""
    os.environ.update(_ONE_THREAD)
    handles_ctrl_c = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if handles_ctrl_c:
        signal.signal(signal.SIGINT, _exit_interrupted)
    _import_ours()
    from algorithms.runtime.interruption import interrupt_carefully
    from harness.cli import app

    try:
        if handles_ctrl_c:
            interrupt_carefully()
        app.main()
    except KeyboardInterrupt:
        _exit_interrupted()
    finally:  # the result is out, and all that is left to interrupt is the clearing up
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _import_ours() -> None:
    """Import the project's packages by their path, so that a user's `games.py` cannot hide one."""
    for name in ("clusters", "games", "reports", "algorithms", "teamgames"):
        if (
            name not in sys.modules
            and (spec := PathFinder.find_spec(name, [_ROOT]))
            and spec.loader
        ):
            sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])


def _exit_interrupted(*_: object) -> None:
    os.write(2, b"interrupted\n")
    os._exit(130)


if __name__ == "__main__":
    # `python -m` puts the current directory first, and Ray's workers copy this path.
    sys.path.insert(0, _ROOT)
    main()
