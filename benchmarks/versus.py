"""`auto` in this checkout against another checkout's, taking turns on each game of a suite.

    python -m benchmarks.versus OTHER_CHECKOUT SUITE [SEEDS]    # 3 seeds by default

Each checkout solves in a process of its own, and only one of them at a time. A game's time is the
median over the seeds of the run's `seconds`.
"""

import json
import statistics
import subprocess
import sys
from pathlib import Path

from harness.sweeps.suite import built_in_suites, read_suite

# It uses only released names, apart from skipping the recheck, which is off the clock anyway.
_SERVER = """
import functools, json, sys, algorithms.run, games
algorithms.run.recheck = lambda problem, solution, *_, **__: solution
load = functools.lru_cache(1)(games.load)
for line in sys.stdin:
    asked = json.loads(line)
    solution = algorithms.solve(load(asked.pop("game")), **asked)
    print(solution.seconds if solution.status == "optimal" else "inf", flush=True)
"""


def seconds(server: subprocess.Popen[str], asked: dict[str, object]) -> float:
    """Have `server` make one run, and return its seconds; infinite if the gap stayed open."""
    assert server.stdin
    assert server.stdout
    print(json.dumps(asked), file=server.stdin, flush=True)
    return float(server.stdout.readline())


def main(other: str, suite: str, seeds: str = "3") -> None:
    """Print each game's two times, and the geometric mean of their ratios."""
    command, pipe = [sys.executable, "-c", _SERVER], subprocess.PIPE
    servers = [
        subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True)
        for folder in (Path(__file__).parents[1], other)
    ]
    ratios = []
    print("| Game | This checkout | The other | Ratio |\n|---|--:|--:|--:|")
    for run in read_suite(suite).runs.values():
        case, file = run.case, built_in_suites()[suite].parent / Path(run.case.game).name
        asked = {
            "game": str(file) if file.with_name(file.name.split(":")[0]).is_file() else case.game,
            "opponent": case.opponent,
            "concept": run.choice.concept,
            "time_limit": run.limits.time_limit,
        }
        times = [[seconds(s, {**asked, "seed": n}) for s in servers] for n in range(int(seeds))]
        ours, theirs = map(statistics.median, zip(*times, strict=True))
        ratios.append(ours / theirs)
        print(f"| `{case.game}` | {ours:.3f} | {theirs:.3f} | {ratios[-1]:.2f} |", flush=True)
    print(f"\nGeometric mean {statistics.geometric_mean(ratios):.2f}, worst {max(ratios):.2f}")
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    main(*sys.argv[1:])
