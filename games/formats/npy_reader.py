"""Read payoff arrays from NumPy's .npy and .npz files, without ever unpickling."""

import io
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np
from numpy.lib import format as npy

from games.array_game import ArrayGame
from games.building.payoff_arrays import check_layout, from_arrays
from games.errors import InputError
from games.limits import MAX_PLAYERS

SUFFIXES = (".npy", ".npz")

_ZIP = b"PK\x03\x04"


def is_numpy_file(path: Path) -> bool:
    """Say whether `path` starts as a .npy file does, or is a binary file named as NumPy's are."""
    try:
        if not path.is_file():  # what is read from a pipe is gone
            return False
        with path.open("rb") as file:
            start = file.read(len(npy.MAGIC_PREFIX))
    except (OSError, ValueError):
        return False
    named = path.suffix.lower() in SUFFIXES
    return start == npy.MAGIC_PREFIX or (named and start.startswith(_ZIP))


def is_numpy_data(data: bytes) -> bool:
    """Say whether `data` starts as a .npy file does, or as an archive of them."""
    first_member = data[30 : 30 + int.from_bytes(data[26:28], "little")]
    is_archive = data.startswith(_ZIP) and first_member.endswith(b".npy")
    return is_archive or data.startswith(npy.MAGIC_PREFIX)


def read_numpy(source: Path | bytes, name: str, max_leaves: int) -> ArrayGame:
    """Read the team's payoff from a .npy file, or each seat's from the arrays of a .npz file."""
    try:
        with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as file:
            is_archive = file.read(len(_ZIP)) == _ZIP
            arrays = (_archive if is_archive else _array)(file, name, max_leaves)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, TokenError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{name} is cut short, or is not a NumPy file: {error}") from None
    return from_arrays(name, arrays, max_leaves)


def _archive(file: IO[bytes], name: str, max_leaves: int) -> list[np.ndarray]:
    arrays = []
    with zipfile.ZipFile(file) as archive:
        if not 1 <= len(members := archive.namelist()) <= MAX_PLAYERS:
            raise InputError(f"{name} holds {len(members)} arrays, not one or one for each seat")
        for member in members:
            with archive.open(member) as inner:
                arrays += _array(inner, f"{name}, {member}", max_leaves)
    return arrays


def _array(file: IO[bytes], name: str, max_leaves: int) -> list[np.ndarray]:
    file.seek(0)
    first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    check_layout(name, shape, dtype, max_leaves)
    file.seek(0)
    return [npy.read_array(file, allow_pickle=False)]
