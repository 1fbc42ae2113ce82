"""Made-up sweeps, written as the harness writes real ones."""

import json
import uuid
from datetime import UTC, datetime
from itertools import product

import numpy as np

from reports.store.directory import Store
from reports.store.writer import Writer

AWKWARD = [
    '=HYPERLINK("x","y")',
    "</script><script>alert(1)</script><img src=x onerror=alert(2)>",
    r"[a]_b & 50% $x^2$ #1 \input{x} ~ | `c` **d** --e",
    "_Černý 中 🎲\nnext\u202e",
    '@sum;=1+1 <a href="x">%{x}</a>',
    "(*) {{ 7 * 7 }}",
]


def run(game="kuhn:ranks=4", algorithm="auto", seconds=1.0, **columns):
    """A solved run's row. Its `trace` is a list of (seconds, lower, upper)."""
    row = {
        "suite": "made-up",
        "game": game,
        "opponent": "3",
        "concept": "tmecor",
        "constraints": None,
        "algorithm": algorithm,
        "algorithm_id": algorithm,
        "seed": 0,
        "workers": 1,
        "gap": 1e-6,
        "time_limit": 100.0,
        "status": "optimal",
        "lower": -1 / 24,
        "upper": -1 / 24,
        "iterations": 10,
        "seconds": seconds,
        "recheck": "passed",
        "players": 3,
        "leaves": 312,
        "cpu_model": "Some CPU",
        "version": "0.1.0",
        "finished": datetime(2026, 1, 1, tzinfo=UTC),
        "run_id": uuid.uuid4().hex,
        "attempt": uuid.uuid4().hex,
        **columns,
    }
    problem = [row[key] for key in ("game", "opponent", "concept", "constraints")]
    row.setdefault("problem_id", uuid.uuid5(uuid.NAMESPACE_OID, str(problem)).hex)
    return row | {"details": json.dumps(columns.get("details", {}))}


def unsolved(game, algorithm, status="time_limit", seconds=100.3, **columns):
    return run(game, algorithm, seconds, **{"status": status, "lower": -1, "upper": 1, **columns})


def converging(game, algorithm, seconds, value=0.25, steps=20, **columns):
    shares = np.arange(1, steps + 1) / steps
    trace = [(seconds * s, value - 10 ** (-7 * s), value + 2 * 10 ** (-7 * s)) for s in shares]
    phases = {"master_seconds": 0.2 * seconds, "pricing_seconds": 0.7 * seconds}
    _, lower, upper = trace[-1]
    return run(game, algorithm, seconds, lower=lower, upper=upper, trace=trace, **phases, **columns)


def write(folder, rows):
    with Writer(Store(folder)) as writer:
        for number, row in enumerate(rows, 1):
            ids = {"run_id": row["run_id"], "attempt": row["attempt"]}
            writer.add_steps(
                {"iteration": n, "seconds": seconds, "lower": lower, "upper": upper, **ids}
                for n, (seconds, lower, upper) in enumerate(row.get("trace", ()), 1)
            )
            writer.add_run(row)
            if number % 1000 == 0:
                writer.flush()
    return folder


def of_every_kind():
    """Runs that support every table and figure of a single sweep."""
    values = {4: -1 / 24, 6: -0.02364996, 8: -0.01928122}
    for (ranks, value), (slowness, name), workers, seed in product(
        values.items(), enumerate(("auto", "cmb"), 1), (1, 2), range(3)
    ):
        game, seconds = f"kuhn:ranks={ranks}", ranks**slowness * (1 + seed / 5) / workers**0.7 / 9
        settings = {"workers": workers, "seed": seed, "leaves": ranks**3, "support": ranks}
        yield converging(game, name, seconds, value, **settings)
    yield unsolved("kuhn:ranks=8", "dag-lp", "memory_limit", leaves=512)
    yield unsolved("kuhn:ranks=6", "dag-lp", leaves=216)
    yield run("kuhn:ranks=6", concept="tme", lower=-0.0279, upper=-0.026, status="time_limit")
    yield run("kuhn:ranks=4", concept="tme")
    for plans, value in ((1, -0.04), (2, -0.027), (3, -0.024)):
        yield run("kuhn:ranks=6", f"support:plans={plans}", lower=value, upper=value, leaves=216)
    for risk, value in (("", -0.29), (",risk=0.02", -0.43), (",risk=0.1", -0.39)):
        yield run(f"transit:width=4{risk}", lower=value, upper=value, players=2, opponent="2")
    for hands, confidence, seed in product((10, 100, 1000), (0.5, 0.99), range(2)):
        scores = {"equilibrium_value": 0.1, "best_response_value": 0.6}
        scores["counter_value"] = np.log10(hands) / 6 - confidence * seed / 10
        yield unsolved(
            "leduc:players=2,ranks=3",
            f"counter-strategy:hands={hands},confidence={confidence}",
            "iteration_limit",
            seed=seed,
            players=2,
            opponent="2",
            details={"hands": hands, "confidence": confidence, **scores},
        )


def awkward():
    for (size, game), (place, name) in product(enumerate(AWKWARD, 1), enumerate(AWKWARD, 1)):
        yield converging(game, name, size * place, leaves=size, suite=name, cpu_model=name)
    yield unsolved(AWKWARD[0], AWKWARD[1], "error", seed=1, message=AWKWARD[1], recheck="failed")


def large(games=100, algorithms=10, seeds=10, steps=100):
    rng = np.random.default_rng(0)
    for game, algorithm, seed in product(range(games), range(algorithms), range(seeds)):
        seconds = (1 + game) * (1 + algorithm) * rng.lognormal(0, 0.3) / 30
        names = f"game-{game}.efg", f"method-{algorithm}"
        yield converging(*names, seconds, steps=steps, seed=seed, leaves=100 * (1 + game))
