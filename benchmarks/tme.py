"""TME algorithms side by side: the time each takes to a gap, or the gap it reaches in the time.

Run as `python -m benchmarks.tme`; `--help` lists the options. With none, it compares `auto`
with `cnlp` on six ranks of Kuhn poker, and then runs `auto` on the larger games.
"""

import argparse
import time

from algorithms import solve
from games import load

LARGER = [
    *(f"kuhn:ranks={ranks}" for ranks in (5, 8, 10, 12, 13)),
    "kuhn:players=4,ranks=5",
    "leduc:ranks=2",
    "leduc:ranks=3,suits=2",
]
COLUMNS = ["Game", "Algorithm", "Status", "Lower", "Upper", "Gap", "Iterations"]
COLUMNS += ["Lower found at", "Seconds", "CPU seconds", "Times the first"]


def compare(game: str, algorithms: list[str], gap: float, time_limit: float) -> None:
    """Solve `game` with each algorithm, and print a row of the table for each."""
    first = None
    for algorithm in algorithms:
        began = time.process_time()
        solution = solve(load(game), algorithm, concept="tme", gap=gap, time_limit=time_limit)
        cpu, first = time.process_time() - began, first or solution.seconds
        if solution.lower is None:
            show(f"`{game}`", f"`{algorithm}`", solution.status)
            continue
        found = next(step for step in solution.trace if step.lower >= solution.lower - 1e-7)
        more = "" if solution.status == "optimal" else "over "
        show(
            f"`{game}`",
            f"`{algorithm}`",
            solution.status,
            f"{solution.lower:.7f}",
            f"{solution.upper:.7f}",
            f"{solution.upper - solution.lower:.1e}",
            f"{solution.iterations:,}",
            *(f"{seconds:.2f}" for seconds in (found.seconds, solution.seconds, cpu)),
            f"{more}{solution.seconds / first:.1f}" if len(algorithms) > 1 else "",
        )


def show(*cells: str) -> None:
    """Print one row of a Markdown table."""
    print("| " + " | ".join(cells) + " |", flush=True)


def main() -> None:
    """Read the options, and print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("games", nargs="*")
    parser.add_argument("--algorithms", nargs="+", help="default: auto")
    parser.add_argument("--gap", type=float, default=1e-5)
    parser.add_argument("--time-limit", type=float, default=600, help="seconds for each run")
    options = parser.parse_args()
    runs = [(game, options.algorithms or ["auto"]) for game in options.games or LARGER]
    if not options.games:
        runs.insert(0, ("kuhn:ranks=6", options.algorithms or ["auto", "cnlp"]))
    # This keeps imports and kernel loading out of the CPU times.
    solve(load("kuhn:ranks=6"), concept="tme", gap=1e-3)
    show(*COLUMNS)
    show(*["---"] * len(COLUMNS))
    for game, algorithms in runs:
        compare(game, algorithms, options.gap, options.time_limit)


if __name__ == "__main__":
    main()
