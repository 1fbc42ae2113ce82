"""The (max, +) subset convolution, eight independent instances at a time.

A *vector* is a run of `work` with eight lanes for each subset of some bits. Arguments named `out`,
`left` and `right` are where vectors start.
"""

from typing import Any

from algorithms.tmecor.subset.lanes import LANES, larger, load, plus, store
from games.arrays import Floats
from games.kernel import kernel

_REGISTER_BITS = 3  # 8 results and 16 operands fill the vector registers
_CACHE_BITS = 7  # three vectors of this many bits fit the first-level cache


@kernel
def convolve(work: Floats, out: int, left: int, right: int, bits: int) -> None:
    """Raise `out[S]` to the best `left[B] + right[S - B]` over `B` within `S`: 3^bits steps."""
    low = min(bits, _CACHE_BITS)
    size = LANES << low
    for whole in range(1 << (bits - low)):
        part = whole
        while True:
            _tile(work, out + whole * size, left + part * size, right + (whole ^ part) * size, low)
            if part == 0:
                break
            part = (part - 1) & whole


@kernel
def _tile(work: Floats, out: int, left: int, right: int, bits: int) -> None:
    if bits < _REGISTER_BITS:
        for whole in range(1 << bits):
            best = load(work, out + whole * LANES)
            for part in range(whole + 1):
                if part & whole == part:
                    rest = load(work, right + (whole ^ part) * LANES)
                    best = larger(plus(load(work, left + part * LANES), rest), best)
            store(work, out + whole * LANES, best)
        return
    size = LANES << _REGISTER_BITS
    for whole in range(1 << (bits - _REGISTER_BITS)):
        at = out + whole * size
        low, high = _load4(work, at), _load4(work, at + size // 2)
        part = whole
        while True:
            a, b = left + part * size, right + (whole ^ part) * size
            a_low, b_low = _load4(work, a), _load4(work, b)
            low = _convolve4(low, a_low, b_low)
            high = _convolve4(high, a_low, _load4(work, b + size // 2))
            high = _convolve4(high, _load4(work, a + size // 2), b_low)
            if part == 0:
                break
            part = (part - 1) & whole
        for subset in range(4):
            store(work, at + subset * LANES, low[subset])
            store(work, at + (subset + 4) * LANES, high[subset])


@kernel
def _load4(work: Floats, at: int) -> Any:
    return (
        load(work, at),
        load(work, at + LANES),
        load(work, at + 2 * LANES),
        load(work, at + 3 * LANES),
    )


@kernel
def _convolve4(best: Any, a: Any, b: Any) -> Any:
    """The nine steps over two bits, all in registers."""
    both = larger(
        larger(plus(a[3], b[0]), plus(a[2], b[1])), larger(plus(a[1], b[2]), plus(a[0], b[3]))
    )
    return (
        larger(plus(a[0], b[0]), best[0]),
        larger(larger(plus(a[1], b[0]), plus(a[0], b[1])), best[1]),
        larger(larger(plus(a[2], b[0]), plus(a[0], b[2])), best[2]),
        larger(both, best[3]),
    )
