"""Standard output and error that outlast a closed pipe or a full disk, so that no work is lost."""

import errno
import io
import os
import sys
from typing import Any, TextIO

_READER_LEFT = (errno.EPIPE, errno.EINVAL)  # Windows gives the second for a closed pipe


class _Tolerant(io.RawIOBase):
    """The file under a standard stream, which drops all that follows a failed write."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream  # it would close the file if it were collected
        self._file = getattr(stream.buffer, "raw", stream.buffer)
        self.name = stream.name
        self.error: OSError | None = None

    def write(self, data: Any) -> int:
        if self.error is None:
            try:
                return self._file.write(data)
            except OSError as error:
                self.error = error
        return len(data)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._file.fileno()

    def isatty(self) -> bool:
        return self._file.isatty()


class StandardStreams:
    """This process's standard output and error, replaced by streams whose writes never raise."""

    def __init__(self) -> None:
        self._output = _replace("stdout", 1)
        _replace("stderr", 2)

    def failure(self) -> str | None:
        """Flush standard output, and say why it lost text. A reader that left is no failure."""
        sys.stdout.flush()
        error = self._output.error
        if error is None or error.errno in _READER_LEFT:
            return None
        return f"cannot write to standard output: {error.strerror}"


def _replace(name: str, descriptor: int) -> _Tolerant:
    if (stream := getattr(sys, name)) is None:
        # It was closed from the start, and the next file to be opened would take its number.
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        stream = os.fdopen(descriptor, "w")
    file = _Tolerant(stream)
    by_line = bool(stream.line_buffering or getattr(stream, "write_through", False))
    text = io.TextIOWrapper(
        io.BufferedWriter(file), stream.encoding, stream.errors, line_buffering=by_line
    )
    setattr(sys, name, text)
    setattr(sys, f"__{name}__", text)
    return file
