"""The exceptions for a cluster that cannot do what was asked."""

_LONGEST_CAUSE = 400


class ClusterError(ValueError):
    """Ray cannot do what was asked. The message names the cause and the remedy."""


class StartError(ClusterError):
    """The private Ray did not start, through no fault of the input."""


def one_line(error: BaseException) -> str:
    """Shorten an error from Ray, which may hold a traceback or a log, to one line."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    if any(line.startswith("Traceback") for line in lines):
        lines = lines[-1:]
    text = " ".join(lines) or type(error).__name__
    return text if len(text) <= _LONGEST_CAUSE else text[:_LONGEST_CAUSE] + "..."
