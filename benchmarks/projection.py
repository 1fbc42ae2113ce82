"""Project a solve's speed-up on many CPUs from the task times of one run on two.

    python -m benchmarks.projection GAME [options of `teamgames solve`]
    python -m benchmarks.projection --from RESULT.json    # what `solve --json` printed

The items are taken as they were cut for that run, and the overheads as they were measured on its
machine. A network between nodes is not counted.
"""

import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from harness.cli.output import print_table
from harness.remote.chunking import TaskTiming
from tests.harness.running import start

CPUS = (2, 16, 128, 1000)


def batch_seconds(
    kind: dict[str, Any], cpus: int, overhead: float, dispatch: float
) -> tuple[float, str]:
    """Return how long one batch of this kind occupies the actor, and what limits that time."""
    items, work, longest, beside = (
        kind[column] / kind["batches"]
        for column in ("items", "item_seconds", "longest_seconds", "beside_seconds")
    )
    timing = TaskTiming()
    timing.overhead = overhead
    most = min(items, max(cpus - 1, work / timing.chunk_seconds))

    def with_tasks(tasks: float) -> tuple[float, str]:
        used = min(cpus, tasks + 1)
        limits = {
            "shared work": (work + tasks * overhead - beside * (used - 1)) / used,
            "longest item": longest + overhead - beside,
            "dispatch": tasks * dispatch + overhead - beside,
        }
        seconds, limit = max((seconds, limit) for limit, seconds in limits.items())
        return max(seconds, 0.0), limit

    # The pool sends no chunk that is smaller than its overhead.
    return min((work, "kept in the actor"), with_tasks(max(1, min(most, work / (2 * overhead)))))


def project(times: dict[str, Any], cpus: int) -> Counter[str]:
    """Return the run's projected seconds on `cpus`, by what they are spent on."""
    overhead = times["overhead_seconds"] or TaskTiming().overhead
    spent = Counter({"serial part": times["serial_seconds"]})
    for kind in times["batches"]:
        seconds, limit = batch_seconds(kind, cpus, overhead, times["dispatch_seconds"] or 0.0)
        spent[limit] += kind["batches"] * seconds
    return spent


def main(arguments: list[str]) -> None:
    """Make or read a run, and print its task times and its projected speed-ups."""
    if not arguments:
        sys.exit(__doc__)
    if arguments[0] == "--from":
        printed = Path(arguments[1]).read_text()
    else:
        printed = start("solve", "--workers", 2, "--json", *arguments, stderr=None).communicate()[0]
    result = json.loads(printed or sys.exit(1))
    if not (times := result["details"].get("task_times")):
        sys.exit("this run gave its pool no work")
    alone = times["serial_seconds"] + sum(kind["item_seconds"] for kind in times["batches"])
    print(
        f"{result['game']}: {result['status']} in {result['seconds']:.2f} s, for {alone:.2f} s of "
        f"work ({alone / result['seconds']:.2f} times), of which {times['serial_seconds']:.2f} s "
        f"are serial.\n{times['tasks']} tasks, each with {times['overhead_seconds']} s of overhead "
        f"and {times['dispatch_seconds']} s of dispatch.\n"
    )
    print_table(list(times["batches"][0]), (list(kind.values()) for kind in times["batches"]))
    print()
    rows = []
    for cpus in CPUS:
        total = (spent := project(times, cpus)).total()
        shares = (f"{limit} {seconds / total:.0%}" for limit, seconds in spent.most_common(3))
        rows.append([cpus, f"{total:.2f}", f"{alone / total:.2f}", ", ".join(shares)])
    print_table(["CPUs", "projected seconds", "speed-up", "spent on"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
