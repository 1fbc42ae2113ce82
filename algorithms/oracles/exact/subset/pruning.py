"""Find the part of a subset convolution that cannot win.

If adding a bit to any subset of `left` gains at least as much as adding it to any subset of
`right`, then some best division gives it to `left`. Such a *settled* bit doubles the work where
an open one triples it. Most types have a clear best action, so most bits settle.
"""

from typing import Any

import numpy as np

from algorithms.oracles.exact.subset.convolution import BLOCK, REGISTER_BITS
from algorithms.oracles.exact.subset.lanes import LANES, any_above, larger, load, minus, plus, splat
from games.arrays import Floats
from games.kernel import kernel

_LEAST_BITS = 6  # below this, looking for settled bits costs more than it saves
PASS_STEPS = 8  # what a pass through memory is counted as for each entry, in convolution steps


@kernel
def usual_steps(bits: int) -> float:
    """Return the steps of settling and convolving over `bits`, if about half of them settle."""
    if bits < _LEAST_BITS:
        return 3.0**bits
    return 3.0**REGISTER_BITS * 2.4 ** (bits - REGISTER_BITS) + PASS_STEPS * 2.0**bits


@kernel
def settle(work: Floats, left: int, right: int, bits: int) -> tuple[int, int]:
    """Return the bits that `left` may have to take, and those that `right` may, as block masks.

    Both are the starts of vectors [2^bits, lanes] in `work`. Every subset has a best division that
    keeps to the masks.

    Each settled bit halves one side's subsets, which makes the next test quicker and sharper.
    """
    high = max(bits - REGISTER_BITS, 0)
    in_left = in_right = (1 << high) - 1
    for turn in range(high if bits >= _LEAST_BITS else 0):
        bit = 1 << (turn // 2 if turn % 2 else high - 1 - turn // 2)  # the extremes settle best
        if _gains_more(work, left, in_left, right, in_right, bit):
            in_right ^= bit
        elif _gains_more(work, right, in_right, left, in_left, bit):
            in_left ^= bit
    return in_left, in_right


@kernel
def _gains_more(
    work: Floats, first: int, in_first: int, second: int, in_second: int, bit: int
) -> bool:
    """Return whether `bit` adds no less to any subset of `first` than to any of `second`.

    It must hold in every lane, over the blocks within the masks `in_first` and `in_second`.
    """
    step = bit * BLOCK
    gain = _most(work, second + step, second, 0, splat(-np.inf))  # a start, to give up early on
    loss = _most(work, first, first + step, in_first ^ bit, gain)
    gain = _most(work, second + step, second, in_second ^ bit, loss)
    return not any_above(plus(loss, gain), splat(0.0))


@kernel
def _most(work: Floats, one: int, other: int, within: int, offset: Any) -> Any:
    """Return the lanes' maxima of `one[S] - other[S]` over the blocks `within`.

    It returns early once some lane passes `-offset`.

    A subset that cannot be entered is worth minus infinity. Two such give NaN, which is ignored.
    """
    most, block = splat(-np.inf), 0
    while True:
        for at in range(block * BLOCK, (block + 1) * BLOCK, LANES):
            most = larger(minus(load(work, one + at), load(work, other + at)), most)
        block = (block - within) & within
        if block == 0 or any_above(plus(most, offset), splat(0.0)):
            return most
