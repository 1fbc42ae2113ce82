"""Store the results of sweeps, and turn them into frames, tables, figures and an HTML page."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from reports.report import Report

__all__ = ["load"]


def load(
    *directories: str | PathLike[str],
    gaps: Sequence[float] | None = None,
    entrant: str | None = None,
    clock: str = "wall",
    compare: bool | None = None,
) -> "Report":
    """Read the results of one or more sweeps, finished or not.

    Args:
        *directories: Result directories or URIs, as written by `bench`. Those that repeat each
            other's runs are compared with the first; others are pooled.
        gaps: The gaps that each get a table of the time to reach them. The default is 0.1, 0.01,
            0.001 and 0.0001.
        entrant: The algorithm that the headline, the race and the tests describe. The default is
            the suite's, or else the user's own if there is just one, or else `auto`.
        clock: `"wall"` or `"cpu"`: the time that the tables and figures show.
        compare: Whether to compare the directories or to pool them, whatever runs they repeat.

    Returns:
        The report, with its frames, tables and figures.

    Raises:
        ValueError: A directory cannot be read or has no finished runs, or an option is not valid.
    """
    from reports.analysis.results import read
    from reports.report import Report

    return Report(read(directories, clock, compare), gaps, entrant)
