"""The start of the `teamgames` command, and of `python -m harness`.

It imports next to nothing, so that it is ready for Ctrl-C before the slow imports begin.
"""

import gc
import os
import signal
import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec

import harness.began  # noqa: F401

_ROOT = os.path.dirname(os.path.dirname(__file__))  # noqa: PTH120
# These two pools cannot be resized for the length of a run, as the others are.
_ONE_THREAD = {"NUMBA_NUM_THREADS": "1", "VECLIB_MAXIMUM_THREADS": "1"}
_INTERRUPTS = (signal.SIGINT, signal.SIGTERM)  # Slurm, Docker and Kubernetes send the second


def main() -> None:
    """Set up the signals, the imports and the output, then run the command line."""
    os.environ.update(_ONE_THREAD)
    # A shell starts its background jobs with Ctrl-C ignored, and that is left as it is.
    interrupts = [each for each in _INTERRUPTS if signal.getsignal(each) != signal.SIG_IGN]
    for number in interrupts:
        signal.signal(number, _exit_interrupted)
    gc.disable()  # imports make no garbage, and scanning their objects takes a fifth of their time
    _import_ours()
    from harness.cli.streams import StandardStreams

    streams = StandardStreams()
    from algorithms.runtime.interruption import interrupt_carefully
    from harness.cli import app

    gc.freeze()
    gc.enable()
    try:
        interrupt_carefully(interrupts)
        app.main()
    except KeyboardInterrupt:
        _exit_interrupted()
    finally:  # the result is out, and all that is left to interrupt is the clearing up
        for number in interrupts:
            signal.signal(number, signal.SIG_IGN)
        gc.freeze()  # or Python scans every object once more as it exits
        if failure := streams.failure():
            sys.exit(f"error: {failure}")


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
    try:
        os.write(2, b"interrupted\n")
    finally:
        os._exit(130)


if __name__ == "__main__":
    # `python -m` puts the current directory first, and Ray's workers copy this path.
    sys.path.insert(0, _ROOT)
    main()
