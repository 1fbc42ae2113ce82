"""The display of progress that the commands use."""

from algorithms.runtime.progress import Progress, bounds

__all__ = ["Progress", "bounds"]
