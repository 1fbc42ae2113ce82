"""A run's checkpoint on disk.

The file is a line that names the format, a line of JSON that says whose it is and what follows,
and the two pickles of `Saved`.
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
from harness.runs.resuming import Saved
from harness.source import code_digest

_FIRST_LINE = b"teamgames checkpoint\n"
_LONGEST_HEADER = 10_000


class CheckpointFile:
    """The limits on time and memory, and the workers, may change from one start to the next."""

    def __init__(self, path: Path, run: Run, say: Callable[[str], None]) -> None:
        self.path = path
        self._say = say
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

    def read(self) -> Saved:
        """What is saved, if there is a file. One that is not this run's raises `InputError`."""
        try:
            if self.path.exists() and not self.path.is_file():
                raise InputError(f"{self.path} is not a teamgames checkpoint")
            with self.path.open("rb") as file:
                if not (first := file.read(len(_FIRST_LINE))):
                    return Saved()
                if first != _FIRST_LINE:
                    raise InputError(f"{self.path} is not a teamgames checkpoint")
                return self._checked(file.readline(_LONGEST_HEADER), file.read())
        except FileNotFoundError:
            return Saved()
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None

    def read_or_set_aside(self) -> Saved:
        try:
            return self.read()
        except InputError as error:
            aside = self.path.with_suffix(f".{os.urandom(4).hex()}.old")
            with suppress(OSError):
                self.path.rename(aside)
            self._say(f"{error}; it is set aside as {aside.name}, and the run starts afresh")
            return Saved()

    def write(self, saved: Saved) -> None:
        """Replace the file in one step. If that fails, say so and leave the last one standing."""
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
                self._say(f"WARNING: cannot write {self.path}: {error.strerror}; the run goes on")
            self._failing = True

    def remove(self) -> None:
        with suppress(OSError):
            self.path.unlink()

    def _checked(self, line: bytes, rest: bytes) -> Saved:
        try:
            header = json.loads(line)
            saved = Saved(rest[: header["state bytes"]], rest[header["state bytes"] :])
            whole = header["checksum"] == _checksum(saved)
            others = [name for name, own in self._owner.items() if header[name] != own]
        except (ValueError, KeyError, TypeError, RecursionError):
            whole = False
        if not whole:
            raise InputError(f"the checkpoint {self.path} is damaged")
        if others:
            raise InputError(f"the checkpoint {self.path} is for another {' and '.join(others)}")
        return saved


def _checksum(saved: Saved) -> str:
    return digest(*(hashlib.sha256(part).hexdigest() for part in saved))
