"""The best prescriptions at one public state, for eight settings of the other bits at a time.

Each branch has a value for every way the slots can enter it: its finished terms plus its children's
tables. The best division of the slots among the branches is those values' subset convolution.
"""

from typing import Any

import numpy as np

from algorithms.oracles.belief_dag.public_states import PublicStates
from algorithms.oracles.exact.subset.convolution import REGISTER_BITS, TILE_BITS, convolve
from algorithms.oracles.exact.subset.frame import (
    BRANCH,
    CHILD_BRANCH,
    FIRST_OFFSET,
    MOVE,
    PLACE,
    RADIX,
    REACHED_BY,
    TABLE,
    Frame,
)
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
# Two of the convolution's tiles of entries stay in the first-level cache while children are added.
_CHUNK = 2 << (TILE_BITS + REGISTER_BITS)


@kernel
def value_entries(frame: Frame, tables: Floats, setting: int) -> None:
    """Value every entry of `frame`, for the eight settings of the other bits from `setting` on.

    `setting` is a multiple of eight, and the children's `tables` [floats] must be filled. The
    values [entries, lanes] go to `frame.work`, after the moves' gains.
    """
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
        first, gain = base + frame.first_entry[moves[row, BRANCH]], load(work, row * LANES)
        place = moves[row, PLACE]
        for entry in range(first, first + moves[row, RADIX]):
            store(work, (entry + place) * LANES, plus(load(work, entry * LANES), gain))

    if len(frame.children):
        _add_children(frame, tables, setting)


@kernel
def _add_children(frame: Frame, tables: Floats, setting: int) -> None:
    """Add to the entries' values [entries, lanes] what each child's table holds for them."""
    work, children, strides, offsets = frame.work, frame.children, frame.strides, frame.offsets
    for branch in range(len(frame.first_entry) - 1):
        at = (len(frame.moves) + 1 + frame.first_entry[branch]) * LANES
        count = frame.first_entry[branch + 1] - frame.first_entry[branch]
        for begin in range(0, count, _CHUNK):
            for child in range(len(children)):
                if children[child, CHILD_BRANCH] != branch or not children[child, REACHED_BY] & (
                    setting | LANES - 1
                ):
                    continue
                table, first = children[child, TABLE], children[child, FIRST_OFFSET]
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
    """Return the same lanes as `gather`, by a quicker way where the strides are common ones."""
    used = (one > 0) | (two > 0) << 1 | (four > 0) << 2
    if one == 1 and two == 2 * one and four == 2 * two:  # the lanes are adjacent
        return load(tables, source)
    without = splat(tables[np.uint64(source)])
    if used == 0:
        return without
    if used & (used - 1) == 0:
        with_type = splat(tables[np.uint64(source + one + two + four)])
        return where(load(_LANES_WITH, used * LANES), with_type, without)
    return gather(tables, source, one, two, four)


@kernel
def convolve_branches(frame: Frame, last: int) -> int:
    """Convolve branches 0 to `last`, and return where the result starts in `work`.

    The result for branch `b` is its second vector [subsets, lanes].
    With every branch in, only subsets with all the
    certain slots matter, so the result is over the free slots alone.
    """
    work, size = frame.work, LANES << frame.slots
    entries = (len(frame.moves) + 1) * LANES
    vectors = entries + frame.first_entry[-1] * LANES
    combined = 0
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
            combined = own
            continue
        out = vectors + (2 * branch + 1) * size
        bits = frame.free_slots if branch == len(frame.first_entry) - 2 else frame.slots
        _clear(work, out, LANES << bits)
        for part in range(0, size, LANES << bits):
            left, right = combined + part, own + size - (LANES << bits) - part
            if bits == 0:
                store(work, out, larger(plus(load(work, left), load(work, right)), load(work, out)))
            else:
                convolve(work, out, left, right, bits, *settle(work, left, right, bits))
        combined = out
    return combined


@kernel
def _clear(work: Floats, start: int, size: int) -> None:
    """Set `size` floats of `work`, a multiple of the lanes, to minus infinity from `start` on."""
    for at in range(start, start + size, LANES):
        store(work, at, splat(-np.inf))


@kernel
def choose(frame: Frame, states: PublicStates, tables: Floats, role: Ints) -> None:
    """Set `role` [sequences] to PRESENT for the moves of a best prescription.

    The frame must have no free types, and the children's `tables` [floats] must be filled.
    """
    value_entries(frame, tables, frame.others)  # none, so the only setting is 0
    last = len(frame.first_entry) - 2
    convolve_branches(frame, last - 1)
    work, entries, size = frame.work, (len(frame.moves) + 1) * LANES, LANES << frame.slots
    left = (1 << frame.slots) - 1
    for branch in range(last, -1, -1):
        if branch > 1:
            earlier = entries + frame.first_entry[-1] * LANES + (2 * branch - 1) * size
        else:
            earlier = convolve_branches(frame, max(branch - 1, 0))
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
            if frame.moves[row, BRANCH] == branch and chosen >= frame.moves[row, PLACE]:
                chosen -= frame.moves[row, PLACE]
                role[states.move_sequence[frame.moves[row, MOVE]]] = PRESENT
