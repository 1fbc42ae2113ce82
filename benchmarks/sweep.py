"""What a sweep costs: its speed-up on two CPUs, its overhead for each run, and how it scales.

python -m benchmarks.sweep [SHARE]

Needs Linux and two idle CPUs. A SHARE below 1 makes every sweep that much shorter.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from harness.remote.monitor_clients import POLLS_A_SECOND
from tests.harness.running import COMMAND, REPO, rows, without_ray_settings

TINY, REAL = "kuhn:players=2", "leduc:ranks=3"
NODES, CPUS_A_NODE = 1_000, 8


@dataclass
class Sweep:
    """The measurements of one finished sweep: its rows, and samples of its driver process."""

    rows: pd.DataFrame  # in the order they finished; `at` is when, in seconds
    driver: pd.DataFrame  # samples of the driver process: `at`, `cpu` and `mb`
    command_seconds: float

    def between(self, first: float, last: float) -> tuple[float, float]:
        """Return the wall and driver CPU seconds for each run, between two shares of the sweep."""
        start, stop = (round(share * (len(self.rows) - 1)) for share in (first, last))
        times = self.rows["at"].iloc[[start, stop]].to_numpy()
        cpu = np.interp(times, self.driver["at"], self.driver.cpu)
        return np.diff(times)[0] / (stop - start), np.diff(cpu)[0] / (stop - start)

    def driver_mb(self, share: float) -> float:
        """Return the driver's resident megabytes when `share` of the runs were done."""
        return np.interp(self.rows["at"].quantile(share), self.driver["at"], self.driver.mb)

    @property
    def seconds(self) -> float:
        """The time from the start of the first run to the end of the last."""
        return self.rows["at"].max() - (self.rows["at"] - self.rows.seconds).min()


def sweep(game: str, runs: int, cpus: int) -> Sweep:
    """Run `bench` on `runs` seeds of `game`, confined to `cpus` CPUs, and measure it."""
    allowed = sorted(os.sched_getaffinity(0))[:cpus]
    with tempfile.TemporaryDirectory() as folder:
        suite, out = Path(folder, "suite.toml"), Path(folder, "out")
        suite.write_text(f'games = "{game}"\nseeds = {list(range(max(runs, 4)))}\n')
        began, samples = time.time(), []
        driver = psutil.Popen(
            [*COMMAND, "bench", suite, "--out", out],
            cwd=REPO,
            env=without_ray_settings(),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        while driver.poll() is None:
            cpu, memory = sum(driver.cpu_times()[:2]), driver.memory_info().rss
            samples.append((time.time() - began, cpu, memory / 1e6))
            time.sleep(0.1)
        table = rows(out).sort_values("finished")
    assert set(table.status) == {"optimal"}, set(table.message)
    table["at"] = table.finished.map(pd.Timestamp.timestamp) - began
    return Sweep(table, pd.DataFrame(samples, columns=["at", "cpu", "mb"]), samples[-1][0])


def speed_up(runs: int) -> None:
    """Print the times of the same sweep on one CPU and on two."""
    subprocess.run([*COMMAND, "solve", REAL], cwd=REPO, capture_output=True, check=True)  # compile
    one, two = sweep(REAL, runs, 1), sweep(REAL, runs, 2)
    print(f"| {len(one.rows)} runs of `{REAL}` | 1 CPU (s) | 2 CPUs (s) | Speed-up |")
    print("|---|--:|--:|--:|")
    for name, a, b in (
        ("First run to last", one.seconds, two.seconds),
        (
            "Whole command, with Ray's start and the report",
            one.command_seconds,
            two.command_seconds,
        ),
    ):
        print(f"| {name} | {a:.1f} | {b:.1f} | {a / b:.2f} |", flush=True)


def overhead(runs: int) -> None:
    """Print what a sweep of tiny games costs for each run, beyond solving them."""
    tiny = sweep(TINY, runs, 1)
    count, solving = len(tiny.rows), tiny.rows.seconds.sum()
    print(f"\n| {count:,} runs of `{TINY}` on 1 CPU | Seconds | Overhead for each run (ms) |")
    print("|---|--:|--:|")
    for name, seconds in (
        ("First run to last", tiny.seconds),
        ("Whole command", tiny.command_seconds),
    ):
        print(f"| {name} | {seconds:.1f} | {1e3 * (seconds - solving) / count:.1f} |", flush=True)


def scaling(runs: int) -> None:
    """Print how the driver's time and memory for each run change over a long sweep."""
    long = sweep(TINY, runs, 2)
    print(
        "\n| Runs done on 2 CPUs | ms for each run | Driver CPU for each run (ms) | Driver (MB) |"
    )
    print("|--:|--:|--:|--:|")
    for fifth in range(1, 6):
        wall, cpu = long.between((fifth - 1) / 5, fifth / 5)
        done, memory = len(long.rows) * fifth // 5, long.driver_mb(min(fifth / 5, 0.99))
        print(f"| {done:,} | {1e3 * wall:.1f} | {1e3 * cpu:.2f} | {memory:.0f} |")
    # A poll is one actor call and no write, so charging it as a whole run errs on the safe side.
    cost = long.between(0, 1)[1]
    rate = max(1 / cost - POLLS_A_SECOND, 0.5 / cost)
    print(
        f"\nOne core of the driver takes {1 / cost:,.0f} runs a second; allow {rate:,.0f} beside "
        f"polling. It keeps {NODES:,} nodes of {CPUS_A_NODE} CPUs busy if the average run lasts "
        f"{NODES * CPUS_A_NODE / rate:,.0f} s or more."
    )


if __name__ == "__main__":
    share = float(sys.argv[1]) if len(sys.argv) > 1 else 1.0
    speed_up(round(400 * share))
    overhead(round(1_000 * share))
    scaling(round(10_000 * share))
