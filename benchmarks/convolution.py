"""The subset convolution's speed, and the vector instructions that it was compiled to."""

import re
import time
from collections import Counter
from collections.abc import Callable

import numpy as np
from numba import njit

from algorithms.oracles.exact.subset.convolution import convolve
from algorithms.oracles.exact.subset.lanes import LANES, larger, load, plus, store


@njit
def peak(work: np.ndarray, rounds: int) -> None:
    """Run the convolution's add and maximum on registers alone, in eight independent chains."""
    step, floor = load(work, 0), load(work, 8)
    a, b, c, d = load(work, 16), load(work, 24), load(work, 32), load(work, 40)
    e, f, g, h = load(work, 48), load(work, 56), load(work, 64), load(work, 72)
    for _ in range(rounds):
        a, b = larger(plus(a, step), floor), larger(plus(b, step), floor)
        c, d = larger(plus(c, step), floor), larger(plus(d, step), floor)
        e, f = larger(plus(e, step), floor), larger(plus(f, step), floor)
        g, h = larger(plus(g, step), floor), larger(plus(h, step), floor)
    store(work, 0, plus(plus(plus(a, b), plus(c, d)), plus(plus(e, f), plus(g, h))))


def best_rate(steps: int, call: Callable[[], object]) -> float:
    """Return the best of seven measurements of the steps a second, if a `call` takes `steps`."""
    call()
    repeats, seconds = max(1, int(1e9 / steps)), []
    for _ in range(7):
        began = time.perf_counter()
        for _ in range(repeats):
            call()
        seconds.append(time.perf_counter() - began)
    return steps * repeats / min(seconds)


def main() -> None:
    """Print the convolution's rate beside the peak rate, and the instructions that it uses."""
    work = np.random.default_rng(0).random(3 * (LANES << 15) + LANES)
    work = work[-work.ctypes.data % 64 // 8 :]
    most = best_rate(8 * LANES * 10**7, lambda: peak(work, 10**7))
    print("| Loop | 10⁹ steps a second | Of the peak |\n|---|--:|--:|")
    print(f"| Registers only (peak) | {most / 1e9:.1f} | |")
    for bits in (10, 13, 15):
        size = LANES << bits
        rate = best_rate(
            LANES * 3**bits, lambda n=size, b=bits: convolve(work, 0, n, 2 * n, b, -1, -1)
        )
        print(f"| {bits} types | {rate / 1e9:.1f} | {rate / most:.0%} |")
    fresh = njit(convolve.py_func)  # a kernel loaded from the cache has no listing
    fresh(work, 0, 64, 128, 3, -1, -1)
    listing = next(iter(fresh.inspect_asm().values()))
    found = Counter(re.findall(r"\b(v?(?:add|max)[ps]d)\s.*%([xyz]mm)\d+$", listing, re.M))
    print("\n" + ", ".join(f"{n} × {name} on {width}" for (name, width), n in found.items()))


if __name__ == "__main__":
    main()
