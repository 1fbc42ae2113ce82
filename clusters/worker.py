"""The script that a private Ray starts each worker with: Ray's own, less two costs of starting.

Ray imports its way through Pydantic and Starlette to pickle a web server's objects, which no run
has. And Python's garbage collector scans every imported module again and again, for no garbage.
"""

import gc
import os
import runpy
import sys
from importlib import import_module

_STARTING_THRESHOLD = 10**6  # new objects between collections: more than the imports make
_USUAL_THRESHOLD = "TEAMGAMES_GC_THRESHOLD"


def collect_as_usual() -> None:
    """End a worker's start, so that its runs' memory is as in any other process."""
    if threshold := os.environ.pop(_USUAL_THRESHOLD, None):
        gc.freeze()
        gc.set_threshold(int(threshold))


if __name__ == "__main__":
    os.environ[_USUAL_THRESHOLD] = str(gc.get_threshold()[0])
    gc.set_threshold(_STARTING_THRESHOLD)
    del sys.path[0]  # this folder, whose modules' names could hide a user's
    addons = import_module("ray.util.serialization_addons")
    vars(addons)["apply"] = lambda context: None
    ray_folder = sys.modules["ray"].__path__[0]
    runpy.run_path(f"{ray_folder}/_private/workers/default_worker.py", run_name="__main__")
