"""The exceptions for a cluster that cannot do what was asked."""

from itertools import dropwhile

_LONGEST_CAUSE = 400


class ClusterError(ValueError):
    """Ray cannot do what was asked. The message names the cause and the remedy."""


class StartError(ClusterError):
    """The private Ray did not start, through no fault of the input."""


def one_line(error: BaseException) -> str:
    """Shorten an error from Ray, which may hold a traceback or a log, to one line."""
    _, traceback, rest = str(error).rpartition("Traceback (most recent call last):")
    lines = [line for line in rest.splitlines() if line.strip()]
    if traceback:  # its frames are indented, and the exception follows them
        lines = list(dropwhile(lambda line: line[0].isspace(), lines))
    text = " ".join(" ".join(lines).split()) or type(error).__name__
    if len(text) <= _LONGEST_CAUSE:
        return text
    # An installer's log ends with its reason for failing.
    return f"{text[: _LONGEST_CAUSE // 2]} ... {text[-_LONGEST_CAUSE // 2 :]}"
