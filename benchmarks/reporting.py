"""How long the page takes for 10,000 made-up runs of 100 steps each."""

import tempfile
import time
from pathlib import Path

import reports
from tests.reports import sweeps

SHAPES = ((100, 10, 10), (1000, 10, 1))  # games, algorithms, seeds


def main() -> None:
    """Print the time to build the page, and its size, for each shape of sweep."""
    print("| Games | Algorithms | Seeds | Seconds | CPU-seconds | Page (MB) |")
    print("|--:|--:|--:|--:|--:|--:|")
    for shape in SHAPES:
        with tempfile.TemporaryDirectory() as folder:
            store = sweeps.write(Path(folder), sweeps.large(*shape))
            began, cpu = time.perf_counter(), time.process_time()
            page = reports.load(store).html()
            figures = time.perf_counter() - began, time.process_time() - cpu, len(page) / 1e6
        print("|", " | ".join([*map(str, shape), *(f"{figure:.1f}" for figure in figures)]), "|")


if __name__ == "__main__":
    main()
