"""Lets the code that is sent to the tests' cluster use the kernels that the checkout has compiled.

Each node would otherwise compile them all again. A kernel's file is named for its source's content.
"""

from pathlib import Path

from numba.core.caching import InTreeCacheLocator

_CHECKOUT = Path(__file__).parents[1]


class Locator(InTreeCacheLocator):
    def get_cache_path(self):
        parts = Path(super().get_cache_path()).parts
        if "py_modules_files" not in parts:
            return str(Path(*parts))
        return str(_CHECKOUT.joinpath(*parts[parts.index("py_modules_files") + 2 :]))
