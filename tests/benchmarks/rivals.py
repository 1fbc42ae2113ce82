"""`auto` against every TMECor algorithm of the papers, on the games of the `speed` suite.

python -m tests.benchmarks.rivals DIR [--final-seconds 200]

Giving each of them minutes on each game would take days, so there are heats and a final. A heat
lasts `HEAT` seconds, or longer than `auto` took. Where `auto` needs under a second, only the
likely winners enter. If none closes the gap, the column generation that came nearest goes on to the
final, and so do both whole-DAG methods if `dag-cfr` came nearer. So does `cg-dag`, whose slow start
hides a quick finish. A run that stops at its limit is charged that limit. The command can be
resumed.
"""

import argparse
import json
import math
import statistics
import tempfile
from pathlib import Path

import pandas as pd

from harness import bench

HEAT = 10.0  # seconds; a game counts towards the mean if its best rival needs more
WHOLE_DAG = ["dag-lp", "dag-cfr"]
LIKELY = [*WHOLE_DAG, "cg-dag", "cg-seeded", "cg-2random", "dcg-pure", "dcg-pure:relax=true"]
OTHERS = [
    *("c18", "f18", "ftp", "cmb", "cg-pure", "cg-random", "dcg-random", "dcg-2random"),
    *(f"cg-{oracle}:relax=true" for oracle in ("pure", "random", "2random")),
    *(f"dcg-{oracle}:relax=true" for oracle in ("random", "2random")),
]


def race(out, entries):
    """The rows of `entries`, each a game, its algorithms and their time limit."""
    groups = [
        f"[[group]]\ngames = {json.dumps(game)}\nalgorithms = {json.dumps(algorithms)}\n"
        f"time_limit = {limit}\n"
        for game, algorithms, limit in entries
    ]
    with tempfile.TemporaryDirectory() as folder:
        suite = Path(folder, "rivals.toml")
        suite.write_text('memory_limit = "8GB"\n' + "".join(groups))
        return bench(suite, out)


def solved(rows):
    return set(rows.game[rows.status == "optimal"])


def finalists(heat):
    going = heat[heat.status == "time_limit"].set_index("algorithm")
    gaps = going.upper - going.lower
    nearest = gaps.drop(WHOLE_DAG, errors="ignore").idxmin()
    chosen = {nearest, *gaps.index.intersection(["cg-dag"])}
    if gaps.get("dag-cfr", math.inf) < gaps[nearest]:
        chosen.update(WHOLE_DAG)
    return sorted(chosen)


def best(rows):
    """The quickest run to close the gap, or else the one that came nearest in the final."""
    if solved(rows):
        return rows.loc[rows.seconds[rows.status == "optimal"].idxmin()]
    final = rows[(rows.time_limit == rows.time_limit.max()) & (rows.status == "time_limit")]
    return final.loc[(final.upper - final.lower).idxmin()]


def main(out, final_seconds):
    auto = bench("speed", out).set_index("game").seconds
    entries = [
        (game, LIKELY + OTHERS if seconds > 1 else LIKELY, max(HEAT, math.ceil(seconds)))
        for game, seconds in auto.items()
    ]
    heats = race(out, entries)
    unsolved = heats[~heats.game.isin(solved(heats))].groupby("game", sort=False)
    finals = race(out, [(game, finalists(heat), final_seconds) for game, heat in unsolved])

    print("| Game | `auto` (s) | Best rival | Its seconds | Its gap | Ratio |")
    print("|---|--:|---|--:|--:|--:|")
    ratios = []
    for game, rows in pd.concat([heats, finals], ignore_index=True).groupby("game", sort=False):
        run = best(rows)
        over, seconds = ("", run.seconds) if solved(rows) else ("over ", run.time_limit)
        if seconds > HEAT:
            ratios.append(seconds / auto[game])
        gap = f"{run.upper - run.lower:.0e}" if over else ""
        figures = f"{over}{seconds:.3g} | {gap} | {over}{seconds / auto[game]:.0f}"
        print(f"| `{game}` | {auto[game]:.2f} | `{run.algorithm}` | {figures} |")
    mean = statistics.geometric_mean(ratios)
    print(f"\nGeometric mean over {len(ratios)} games: at least {mean:.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out")
    parser.add_argument("--final-seconds", type=float, default=200)
    main(**vars(parser.parse_args()))
