"""Two side-by-side comparisons: `ccfr` against the LP, and `cfr-plus` against OpenSpiel's.

Run as `python -m benchmarks.constrained`; `--help` lists the options.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from algorithms import Solution, solve
from games import load


def solve_alone(
    game: str, algorithm: str, gap: float, time_limit: float | None
) -> tuple[Solution, float]:
    """Return the solution, and the peak megabytes of this process, which has run nothing else."""
    solution = solve(load(game), algorithm, gap=gap, time_limit=time_limit)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return solution, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def transit(widths: list[int], lp_seconds: float | None, methods: list[str]) -> None:
    """Print a table of `ccfr` against each LP method, on the transit game of each width."""
    print("| Width | Algorithm | Status | Lower | Upper | Risk | Seconds | Times ccfr's | MB |")
    print("|---|---|---|---|---|---|---|---|---|")
    runs = [("ccfr", 1e-3, None)]
    runs += [(f"constrained-lp:method={method}", 1e-6, lp_seconds) for method in methods]
    spawn = multiprocessing.get_context("spawn")
    for width in widths:
        fastest = None
        for run in runs:
            with ProcessPoolExecutor(1, spawn) as process:
                game = f"transit:width={width},risk=0.1"
                solution, peak = process.submit(solve_alone, game, *run).result()
            fastest = fastest or solution.seconds
            more = "" if solution.status == "optimal" else "over "
            print(
                f"| {width} | `{run[0]}` | {solution.status} | {solution.lower:.6f} "
                f"| {solution.upper:.6f} | {solution.details['constraints'][0]['value']:.6f} "
                f"| {solution.seconds:.2f} | {more}{solution.seconds / fastest:.1f} | {peak:.0f} |",
                flush=True,
            )


def leduc(iterations: int) -> None:
    """Print a table of `cfr-plus` against OpenSpiel's CFR+ on two-player Leduc poker.

    Our time includes setting up and proving bounds; OpenSpiel's is its iterations alone.
    """
    import pyspiel

    solution = solve(
        load("leduc:players=2,suits=2,bets=2"), f"cfr-plus:iterations={iterations}", gap=0
    )
    rows = [("`cfr-plus`", solution.seconds, solution.upper - solution.lower)]
    for name in ("leduc_poker", "leduc_poker(suit_isomorphism=true)"):
        game = pyspiel.load_game(name)
        solver = pyspiel.CFRPlusSolver(game)
        began = time.perf_counter()
        for _ in range(iterations):
            solver.evaluate_and_update_policy()
        seconds = time.perf_counter() - began
        rows.append(
            (f"OpenSpiel, `{name}`", seconds, pyspiel.nash_conv(game, solver.average_policy()))
        )
    print(f"| Solver | ms per iteration | Times ours | Gap after {iterations:,} iterations |")
    print("|---|---|---|---|")
    for name, seconds, gap in rows:
        ratio = seconds / solution.seconds
        print(f"| {name} | {1000 * seconds / iterations:.3f} | {ratio:.0f} | {gap:.2e} |")


def main() -> None:
    """Read the options, and run both comparisons."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--widths", type=int, nargs="*", default=[8, 10], help="of transit games")
    parser.add_argument("--lp-seconds", type=float, help="stop each LP after this long")
    parser.add_argument("--methods", nargs="*", default=["ipm"], choices=["ipm", "simplex"])
    parser.add_argument("--iterations", type=int, default=500, help="on Leduc; 0 skips it")
    arguments = parser.parse_args()
    if arguments.widths:
        transit(arguments.widths, arguments.lp_seconds, arguments.methods)
        print()
    if arguments.iterations:
        leduc(arguments.iterations)


if __name__ == "__main__":
    main()
