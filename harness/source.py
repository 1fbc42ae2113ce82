"""The project's own code: what a cluster is sent, and the digest that a row records of it."""

import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from games.usercode.sources import PACKAGES

__all__ = ["PACKAGES", "code_digest"]


@cache
def code_digest() -> str:
    """Return a hash of the project's Python files, ignoring their location and line endings."""
    digest = hashlib.sha256()
    for package in PACKAGES:
        spec = find_spec(package)
        assert spec is not None
        for folder in map(Path, spec.submodule_search_locations or ()):
            files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*.py")}
            for name in sorted(files):
                if "/." not in f"/{name}":  # editors leave hidden files
                    text = files[name].read_bytes().replace(b"\r\n", b"\n")
                    digest.update(f"{package}/{name}\0{len(text)}\0".encode() + text)
    return digest.hexdigest()[:16]
