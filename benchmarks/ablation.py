"""What each of `auto`'s methods is worth: the `ablation` suite, with slow runs cut short.

    python -m benchmarks.ablation [SETTING...]    # all of the suite's settings by default

`teamgames bench ablation` makes the same runs in full. Here each is stopped at three times what the
default needed, is not rechecked, and is made in this process, so that the suite takes minutes.
"""

import statistics
import sys
import time
from collections import defaultdict
from contextlib import suppress

from algorithms.model.problem import Problem
from algorithms.runtime.context import Context, Stop
from algorithms.runtime.threads import one_thread
from harness.runs.request import Run
from harness.sweeps.suite import read_suite

CUT_OFF = 3.0  # times the default's seconds
SHORTEST = 0.02  # seconds: shorter times are counted as this, since they are mostly noise


def seconds(run: Run, problem: Problem, limit: float | None) -> float:
    """Return the seconds that `run` needs to close its gap, or infinity if `limit` is too few."""
    algorithm, limits = run.choice.load(), run.limits
    context = Context(time_limit=limit, memory_limit=limits.memory_limit, rounding=problem.rounding)
    with one_thread(), context.clock.watching(), suppress(Stop):
        algorithm(problem, context)
    return max(context.clock.seconds, SHORTEST) if context.closed else float("inf")


def main(settings: list[str]) -> None:
    """Print a row for each setting: how many games it slows by half, and its worst game."""
    suite, began = read_suite("ablation"), time.monotonic()
    games: dict[str, list[Run]] = defaultdict(list)
    for run in suite.runs.values():
        games[run.problem_id].append(run)
    ratios: dict[str, dict[str, float]] = defaultdict(dict)
    for default, *others in games.values():
        case = default.case
        problem = case.problem(suite.recipes[case.content].build())
        usual = seconds(default, problem, default.limits.time_limit)
        for run in others:
            if not settings or run.choice.name in settings:
                name = f"`{case.game}` against {','.join(map(str, case.opponent))}"
                ratios[run.choice.name][name] = seconds(run, problem, CUT_OFF * usual) / usual
        print(f"{time.monotonic() - began:.0f} s: {case.game}", file=sys.stderr)
    print("| Setting | Slowed by half | Cut off | Geometric mean | Worst game |")
    print("|---|--:|--:|--:|---|")
    for setting, own in ratios.items():
        worst = max(own, key=own.__getitem__)
        slowed, lost = (sum(ratio >= least for ratio in own.values()) for least in (1.5, CUT_OFF))
        mean = statistics.geometric_mean(min(ratio, CUT_OFF) for ratio in own.values())
        factor = f"{own[worst]:.1f}" if own[worst] < CUT_OFF else f"over {CUT_OFF:g}"
        print(f"| `{setting}` | {slowed} | {lost} | {mean:.2f} | {worst}: {factor} times |")


if __name__ == "__main__":
    main(sys.argv[1:])
