"""Failures that are not the input's fault."""

import traceback

_LONGEST_MESSAGE = 2000


class Failure(RuntimeError):
    """Work that had begun cannot go on. The command prints the message and exits with 1."""


def describe(error: BaseException) -> str:
    """Return an exception's text and the line that raised it, short enough for a row."""
    text = "".join(traceback.format_exception_only(error)).strip()[:_LONGEST_MESSAGE]
    for frame in traceback.extract_tb(error.__traceback__)[-1:]:
        code = f": {frame.line}" if frame.line else ""  # a worker has no notebook's cells
        text += f" ({frame.filename}, line {frame.lineno}{code})"
    return text.encode(errors="backslashreplace").decode()
