"""The best prescriptions at one public state, for eight settings of the other bits at a time.

Each branch has a value for every way the slots can enter it: its finished terms plus its children's
tables. The best way to deal the slots among the branches is the subset convolution of those values.
"""

from typing import Any

import numpy as np

from algorithms.oracles.belief_dag.public_states import PublicStates
from algorithms.oracles.exact.subset.convolution import convolve
from algorithms.oracles.exact.subset.frame import Frame
from algorithms.oracles.exact.subset.lanes import (
    LANE_BITS,
    LANES,
    gather,
    larger,
    load,
    plus,
    splat,
    store,
    times,
    where,
)
from algorithms.oracles.exact.subset.layout import PRESENT
from algorithms.oracles.exact.subset.pruning import settle
from games.arrays import Floats, Ints
from games.kernel import kernel

# Row `m` is 1 in the lanes whose number has all the bits of `m`.
_LANES_WITH = np.array([float(lane & m == m) for m in range(LANES) for lane in range(LANES)])
_CHUNK = 256  # entries that stay in the first-level cache while every child is added


@kernel
def value_entries(frame: Frame, tables: Floats, setting: int) -> None:
    """Value every entry, for the eight settings of the other bits from `setting` on."""
    work, moves = frame.work, frame.moves
    for row in range(len(moves) + 1):
        store(work, row * LANES, splat(0.0))
    for term in range(len(frame.terms)):
        at, needed = frame.terms[term, 0] * LANES, frame.terms[term, 1]
        if needed & ~setting < LANES:
            gain = times(splat(frame.gains[term]), load(_LANES_WITH, needed % LANES * LANES))
            store(work, at, plus(load(work, at), gain))
    base = len(moves) + 1
    for branch in range(len(frame.first_entry) - 1):
        certain = load(work, len(moves) * LANES) if branch == 0 else splat(0.0)
        store(work, (base + frame.first_entry[branch]) * LANES, certain)
    for row in range(len(moves)):
        first, gain = base + frame.first_entry[moves[row, 1]], load(work, row * LANES)
        place = moves[row, 3]
        for entry in range(first, first + moves[row, 2]):
            store(work, (entry + place) * LANES, plus(load(work, entry * LANES), gain))

    if len(frame.children):
        _add_children(frame, tables, setting)


@kernel
def _add_children(frame: Frame, tables: Floats, setting: int) -> None:
    work, children, strides, offsets = frame.work, frame.children, frame.strides, frame.offsets
    for branch in range(len(frame.first_entry) - 1):
        at = (len(frame.moves) + 1 + frame.first_entry[branch]) * LANES
        count = frame.first_entry[branch + 1] - frame.first_entry[branch]
        for begin in range(0, count, _CHUNK):
            for child in range(len(children)):
                if children[child, 0] != branch or not children[child, 3] & (setting | LANES - 1):
                    continue
                table, first = children[child, 1], children[child, 2]
                for bit in range(LANE_BITS, frame.others):
                    table += strides[child, bit] * (setting >> bit & 1)
                one, two, four = strides[child, 0], strides[child, 1], strides[child, 2]
                for entry in range(begin, min(begin + _CHUNK, count)):
                    # Unsigned indices spare Numba's wraparound test.
                    source = table + offsets[np.uint64(first + entry)]
                    value, target = _read(tables, source, one, two, four), at + entry * LANES
                    store(work, target, plus(load(work, target), value))


@kernel
def _read(tables: Floats, source: int, one: int, two: int, four: int) -> Any:
    """`gather`, with short cuts for the common strides."""
    used = (one > 0) + 2 * (two > 0) + 4 * (four > 0)
    if one == 1 and two == 2 and four == 4:
        return load(tables, source)
    without = splat(tables[np.uint64(source)])
    if used == 0:
        return without
    if used & (used - 1) == 0:
        with_type = splat(tables[np.uint64(source + one + two + four)])
        return where(load(_LANES_WITH, used * LANES), with_type, without)
    return gather(tables, source, one, two, four)


@kernel
def deal(frame: Frame, last: int) -> int:
    """Convolve branches 0 to `last`, and return where the result starts in `work`.

    The result for branch `b` is its second vector. With every branch in, only subsets with all the
    certain slots matter, so the result is over the free slots alone.
    """
    work, size = frame.work, LANES << frame.slots
    entries = (len(frame.moves) + 1) * LANES
    vectors = entries + frame.first_entry[-1] * LANES
    dealt = 0
    for branch in range(last + 1):
        first, stop = frame.first_entry[branch], frame.first_entry[branch + 1]
        own = entries + first * LANES
        if stop - first != 1 << frame.slots or frame.entry_slots[stop - 1] != stop - first - 1:
            own = vectors + 2 * branch * size
            _clear(work, own, size)
            for entry in range(first, stop):
                at = own + frame.entry_slots[entry] * LANES
                store(work, at, larger(load(work, entries + entry * LANES), load(work, at)))
        if branch == 0:
            dealt = own
            continue
        out = vectors + (2 * branch + 1) * size
        bits = frame.free_slots if branch == len(frame.first_entry) - 2 else frame.slots
        _clear(work, out, LANES << bits)
        for part in range(0, size, LANES << bits):
            left, right = dealt + part, own + size - (LANES << bits) - part
            if bits == 0:
                store(work, out, larger(plus(load(work, left), load(work, right)), load(work, out)))
            else:
                convolve(work, out, left, right, bits, *settle(work, left, right, bits))
        dealt = out
    return dealt


@kernel
def _clear(work: Floats, start: int, size: int) -> None:
    for at in range(start, start + size, LANES):
        store(work, at, splat(-np.inf))


@kernel
def choose(frame: Frame, states: PublicStates, tables: Floats, role: Ints) -> None:
    """Set `role` to PRESENT for the best moves, in a frame whose types are all settled."""
    value_entries(frame, tables, frame.others)  # none, so the only setting is 0
    last = len(frame.first_entry) - 2
    deal(frame, last - 1)
    work, entries, size = frame.work, (len(frame.moves) + 1) * LANES, LANES << frame.slots
    left = (1 << frame.slots) - 1
    for branch in range(last, -1, -1):
        if branch > 1:
            earlier = entries + frame.first_entry[-1] * LANES + (2 * branch - 1) * size
        else:
            earlier = deal(frame, max(branch - 1, 0))
        best, chosen = -np.inf, 0
        for entry in range(frame.first_entry[branch], frame.first_entry[branch + 1]):
            slots = frame.entry_slots[entry]
            if slots == left or (branch > 0 and slots & left == slots):
                value = work[entries + entry * LANES]
                value += work[earlier + (left ^ slots) * LANES] if branch > 0 else 0.0
                if value > best:
                    best, chosen = value, entry
        left ^= frame.entry_slots[chosen]
        chosen -= frame.first_entry[branch]
        for row in range(len(frame.moves) - 1, -1, -1):
            if frame.moves[row, 1] == branch and chosen >= frame.moves[row, 3]:
                chosen -= frame.moves[row, 3]
                role[states.move_sequence[frame.moves[row, 0]]] = PRESENT
