"""Results as frames, tables, figures and a page."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from reports.report import Report

__all__ = ["load"]


def load(*directories: str | PathLike[str], gaps: Sequence[float] | None = None) -> "Report":
    """Read one or more result directories or URIs, finished or not.

    Directories that repeat each other's runs are compared with the first; others are pooled.
    `gaps` are those whose times to reach are tabled. Bad input raises a `ValueError`.
    """
    from reports.analysis.results import read
    from reports.report import Report

    return Report(read(directories), gaps)
