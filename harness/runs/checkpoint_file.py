"""Read and write a run's checkpoint on disk.

The file holds a line that names the format, a line of JSON that identifies the run and gives a
checksum, and the two pickles of `SavedState`.
"""

import glob
import hashlib
import json
import os
import platform
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from games.errors import InputError
from harness.runs.request import Run, digest
from harness.runs.resuming import SavedState
from harness.source import code_digest

_FIRST_LINE = b"teamgames checkpoint\n"
_LONGEST_HEADER = 10_000


class CheckpointFile:
    """The file that holds the checkpoint of one run, and refuses that of any other.

    The time limit, the memory limit and the workers may change from one start to the next.
    """

    def __init__(self, path: Path, run: Run, log: Callable[[str], None]) -> None:
        self.path = path
        self._log = log
        self._failing = False
        self._owner = {
            "game": digest(run.case.content),
            "opponent": list(run.case.opponent),
            "set of constraints": digest(run.case.constraints),
            "algorithm": digest(run.choice.content),
            "concept": run.choice.concept,
            "gap": run.limits.gap,
            "seed": run.seed,
            "version of teamgames": code_digest(),
            "version of Python": ".".join(platform.python_version_tuple()[:2]),
        }

    def read(self) -> SavedState:
        """Return the saved state, which is empty if there is no file.

        A file that is damaged, or that belongs to another run, raises `InputError`.
        """
        try:
            if self.path.exists() and not self.path.is_file():
                raise InputError(f"{self.path} is not a teamgames checkpoint")
            with self.path.open("rb") as file:
                if not (first := file.read(len(_FIRST_LINE))):
                    return SavedState()
                if first != _FIRST_LINE:
                    raise InputError(f"{self.path} is not a teamgames checkpoint")
                return self._checked(file.readline(_LONGEST_HEADER), file.read())
        except FileNotFoundError:
            return SavedState()
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None

    def read_or_set_aside(self) -> SavedState:
        """Return the saved state, or rename a file that is unusable and return an empty one."""
        try:
            return self.read()
        except InputError as error:
            aside = self.path.with_suffix(f".{os.urandom(4).hex()}.old")
            with suppress(OSError):
                self.path.rename(aside)
            self._log(f"{error}; it is set aside as {aside.name}, and the run starts afresh")
            return SavedState()

    def write(self, saved: SavedState) -> None:
        """Replace the file atomically. If that fails, log a warning and keep the previous file."""
        header = {**self._owner, "state bytes": len(saved.state), "checksum": _checksum(saved)}
        target = self.path.resolve()
        draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.draft")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            for left in target.parent.glob(f".{glob.escape(target.name[:100])}.[0-9]*.draft"):
                left.unlink(missing_ok=True)  # by a process that was killed as it wrote
            with draft.open("wb") as file:
                file.writelines([_FIRST_LINE, json.dumps(header).encode(), b"\n", *saved])
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
            self._failing = False
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            if not self._failing:
                self._log(f"WARNING: cannot write {self.path}: {error.strerror}; the run goes on")
            self._failing = True

    def remove(self) -> None:
        """Delete the file, if there is one."""
        with suppress(OSError):
            self.path.unlink()

    def _checked(self, line: bytes, rest: bytes) -> SavedState:
        try:
            header = json.loads(line)
            saved = SavedState(rest[: header["state bytes"]], rest[header["state bytes"] :])
            whole = header["checksum"] == _checksum(saved)
            others = [name for name, own in self._owner.items() if header[name] != own]
        except (ValueError, KeyError, TypeError, RecursionError):
            whole = False
        if not whole:
            raise InputError(f"the checkpoint {self.path} is damaged")
        if others:
            raise InputError(f"the checkpoint {self.path} is for another {' and '.join(others)}")
        return saved


def _checksum(saved: SavedState) -> str:
    return digest(*(hashlib.sha256(part).hexdigest() for part in saved))
