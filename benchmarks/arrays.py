"""Whole-command time and memory of `solve` on payoff arrays, against SciPy's LP on each matrix.

python -m benchmarks.arrays [SECONDS [SHAPE ...]]

A shape is such as 10x1000000, with uniform random entries. SciPy is stopped after SECONDS.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

SHAPES = ["3162x3162", "1000x10000", "10x1000000", "10x10x10x10x10x10x10"]
SCIPY = """
import sys, numpy as np
from scipy.optimize import linprog
A = np.load(sys.argv[1])
A = A.reshape(-1, A.shape[-1])
m, n = A.shape
bounds = [(0, None)] * m + [(None, None)]
equal = np.r_[np.ones(m), 0][None]
cost = np.r_[np.zeros(m), -1]
assert linprog(cost, np.c_[-A.T, np.ones(n)], np.zeros(n), equal, [1], bounds).success
"""


def measured(arguments: list[str], limit: float) -> str:
    """Run Python with `arguments`, and return its wall time and peak memory as table cells."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    (timer := threading.Timer(limit, process.kill)).start()
    _, status, usage = os.wait4(process.pid, 0)
    timer.cancel()
    seconds = time.perf_counter() - began
    shown = f"over {limit:g}" if seconds >= limit else "failed" if status else f"{seconds:.1f}"
    return f"{shown} | {usage.ru_maxrss / 1e6:.2f}"


if __name__ == "__main__":
    limit = float(sys.argv[1]) if sys.argv[1:] else 600.0
    print("| Shape | `solve` (s) | GB | SciPy (s) | GB |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "array.npy"))
        for shape in sys.argv[2:] or SHAPES:
            np.save(path, np.random.default_rng(0).random([*map(int, shape.split("x"))]))
            ours = measured(["-m", "harness", "solve", path], 3600)
            print(f"| {shape} | {ours} | {measured(['-c', SCIPY, path], limit)} |", flush=True)
