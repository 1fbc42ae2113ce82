"""Released copies of the Slurm template import `total_memory` from here."""

from algorithms.runtime.memory import total_memory

__all__ = ["total_memory"]
