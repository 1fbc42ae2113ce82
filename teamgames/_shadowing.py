"""Detect a user's `games.py` or the like that shadows one of our packages on the import path."""

import os
import sys
from importlib.machinery import PathFinder

_PACKAGES = ("algorithms", "clusters", "games", "harness", "reports")
_ROOT = os.path.dirname(os.path.dirname(__file__))


def check_not_shadowed() -> None:
    """Raise an `ImportError` that names any file of the user's that shadows our packages."""
    for name in _PACKAGES:
        ours = os.path.join(_ROOT, name, "__init__.py")
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = getattr(PathFinder.find_spec(name), "origin", None)
        # A cluster is sent each package in a folder of its own, so there ours is not beside this.
        if found and os.path.isfile(ours) and os.path.realpath(found) != os.path.realpath(ours):
            theirs = os.path.dirname(found) if found.endswith("__init__.py") else found
            raise ImportError(
                f"{theirs} hides the package {name!r}, which teamgames needs: rename it"
            )


def is_the_command() -> bool:
    """Say whether this is `python -m teamgames`, which puts our packages first itself."""
    return sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)] in ("teamgames", "-mteamgames")
