"""The (max, +) subset convolution, eight independent instances at a time.

A *vector* is a run of `work` with eight lanes for each subset of some bits. Arguments named `out`,
`left` and `right` are where vectors start. A *block* holds every subset of the lowest three bits.
"""

from typing import Any

from algorithms.oracles.exact.subset.lanes import LANES, larger, load, plus, store
from games.arrays import Floats
from games.kernel import kernel

REGISTER_BITS = 3  # 8 results and 16 operands fill the vector registers
BLOCK = LANES << REGISTER_BITS
TILE_BITS = 4  # three vectors of 2^4 blocks fit the first-level cache


@kernel
def convolve(
    work: Floats, out: int, left: int, right: int, bits: int, in_left: int, in_right: int
) -> None:
    """Raise `out[S]` to the best `left[B] + right[S - B]` over `B` within `S`.

    That is 3^bits steps if `in_left` and `in_right` are all ones. They say which bits of a block's
    number each side may take.
    """
    if bits < REGISTER_BITS:
        _few_bits(work, out, left, right, bits)
        return
    low = min(bits - REGISTER_BITS, TILE_BITS)
    size = BLOCK << low
    for whole in range(1 << (bits - REGISTER_BITS - low)):
        forced = whole & ~(in_right >> low)
        choice = shared = (whole ^ forced) & in_left >> low
        while True:
            a, b = left + (forced | choice) * size, right + (whole ^ forced ^ choice) * size
            _tile(work, out + whole * size, a, b, low, in_left, in_right)
            if choice == 0:
                break
            choice = (choice - 1) & shared


@kernel
def _few_bits(work: Floats, out: int, left: int, right: int, bits: int) -> None:
    """Do `convolve` on vectors of 2^bits subsets, where those are fewer than a block."""
    for whole in range(1 << bits):
        best = load(work, out + whole * LANES)
        for part in range(whole + 1):
            if part & whole == part:
                rest = load(work, right + (whole ^ part) * LANES)
                best = larger(plus(load(work, left + part * LANES), rest), best)
        store(work, out + whole * LANES, best)


@kernel
def _tile(
    work: Floats, out: int, left: int, right: int, bits: int, in_left: int, in_right: int
) -> None:
    """Do `convolve` on vectors of 2^bits blocks, keeping each block of `out` in registers."""
    for whole in range(1 << bits):
        at = out + whole * BLOCK
        low, high = _load4(work, at), _load4(work, at + BLOCK // 2)
        forced = whole & ~in_right
        choice = shared = (whole ^ forced) & in_left
        while True:
            a, b = left + (forced | choice) * BLOCK, right + (whole ^ forced ^ choice) * BLOCK
            a_low, b_low = _load4(work, a), _load4(work, b)
            low = _convolve4(low, a_low, b_low)
            high = _convolve4(high, a_low, _load4(work, b + BLOCK // 2))
            high = _convolve4(high, _load4(work, a + BLOCK // 2), b_low)
            if choice == 0:
                break
            choice = (choice - 1) & shared
        for subset in range(len(low)):
            store(work, at + subset * LANES, low[subset])
            store(work, at + BLOCK // 2 + subset * LANES, high[subset])


@kernel
def _load4(work: Floats, at: int) -> Any:
    """Return the lanes of four consecutive subsets, from `work[at]` on."""
    return (
        load(work, at),
        load(work, at + LANES),
        load(work, at + 2 * LANES),
        load(work, at + 3 * LANES),
    )


@kernel
def _convolve4(best: Any, a: Any, b: Any) -> Any:
    """Return `best` raised by the convolution of `a` and `b`, each the four subsets of two bits."""
    both = larger(
        larger(plus(a[3], b[0]), plus(a[2], b[1])), larger(plus(a[1], b[2]), plus(a[0], b[3]))
    )
    return (
        larger(plus(a[0], b[0]), best[0]),
        larger(larger(plus(a[1], b[0]), plus(a[0], b[1])), best[1]),
        larger(larger(plus(a[2], b[0]), plus(a[0], b[2])), best[2]),
        larger(both, best[3]),
    )
