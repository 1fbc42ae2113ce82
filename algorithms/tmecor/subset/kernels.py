"""The subset program's two passes: fill the tables upward, and read prescriptions downward.

At a state, the acting member's undecided slots are the *slot bits* and the other members' free
types are the *other bits*. For one setting of the other bits, each branch has a value for every
way the slots can enter it: its finished terms plus its children's tables. The best way to deal the
slots among the branches is the subset convolution of those values. Eight settings share a vector.
"""

from typing import NamedTuple

import numpy as np

from algorithms.tmecor.beliefs.public_states import PublicStates
from algorithms.tmecor.beliefs.store import Rows
from algorithms.tmecor.subset.convolution import convolve
from algorithms.tmecor.subset.lanes import (
    LANE_BITS,
    LANES,
    gather,
    larger,
    load,
    plus,
    splat,
    store,
    times,
)
from algorithms.tmecor.subset.layout import ABSENT, FREE, PRESENT, Branches, Layout
from games.arrays import Bools, Floats, Ints, Longs
from games.kernel import kernel

# Row `m` is 1 in the lanes whose number has all the bits of `m`.
_LANES_WITH = np.array([float(lane & m == m) for m in range(LANES) for lane in range(LANES)])


class Frame(NamedTuple):
    """One state, ready to be evaluated.

    A branch's *entries* are the ways the slots can enter it: each slot by one of its moves there,
    or not at all. A move's entries, from its `place` on, repeat the first `radix` with it added.
    """

    others: int
    slots: int
    free_slots: int  # these slot bits come first; the rest are certain to be reached
    first_entry: Longs  # [branches + 1]
    entry_slots: Longs  # [entries]: as a bit mask
    moves: Longs  # [open moves, 5]: move, branch, radix, place, slot bit
    terms: Longs  # [live terms, 2]: row of `moves` (past the end if certain), other bits needed
    gains: Floats  # [live terms]
    children: Longs  # [children, 3 + others]: branch, table, first offset, other bits' strides
    offsets: Longs  # for each child, each entry's offset in its table
    work: Floats  # vectors: each move's gain, the entries, and two for each branch


@kernel
def _frame(
    states: PublicStates,
    branches: Branches,
    layout: Layout,
    objective: Floats,
    state: int,
    status: Ints,
    role: Ints,
) -> Frame:
    """Prepare `state` for types of the given `status`, leaving each sequence's bit in `role`."""
    low = states.first_sequence[states.actor[state]]
    high = states.first_sequence[states.actor[state] + 1]
    others = 0
    for at in range(states.first_type[state], states.first_type[state + 1]):
        sequence = states.type_sequence[at]
        if not low <= sequence < high:
            role[sequence] = others if status[sequence] == FREE else status[sequence]
            others += status[sequence] == FREE

    first_slot, last_slot = states.first_slot[state], states.first_slot[state + 1]
    moves = np.empty((states.first_move[last_slot] - states.first_move[first_slot], 5), np.int64)
    first_entry = np.ones(branches.number[state] + 1, np.int64)
    slots = free_slots = opened = 0
    for turn in (FREE, PRESENT, ABSENT):
        for slot in range(first_slot, last_slot):
            if status[states.slot_type[slot]] != turn:
                continue
            before = opened
            for move in range(states.first_move[slot], states.first_move[slot + 1]):
                sequence, branch = states.move_sequence[move], branches.of_move[move]
                role[sequence] = ABSENT
                if turn != ABSENT and layout.allowed[sequence]:
                    role[sequence] = opened
                    moves[opened, 0], moves[opened, 1] = move, branch
                    moves[opened, 2], moves[opened, 4] = first_entry[branch + 1], slots
                    opened += 1
            if turn == PRESENT and opened == before + 1:
                role[states.move_sequence[moves[before, 0]]], opened = PRESENT, before
            for row in range(before, opened):
                moves[row, 3] = first_entry[moves[row, 1] + 1]
                first_entry[moves[row, 1] + 1] += moves[row, 2]
            slots += opened > before
        free_slots = slots if turn == FREE else free_slots
    moves, first_entry[0] = moves[:opened], 0
    for branch in range(len(first_entry) - 1):
        first_entry[branch + 1] += first_entry[branch]
    entry_slots = np.zeros(first_entry[-1], np.int64)
    for row in range(opened):
        _repeat(entry_slots, first_entry[moves[row, 1]], moves, row, 1 << moves[row, 4])

    first, last = states.first_term[state], states.first_term[state + 1]
    terms, gains, count = np.empty((last - first, 2), np.int64), np.empty(last - first), 0
    for term in range(first, last):
        gains[count], terms[count, 0], terms[count, 1] = objective[states.term[term]], opened, 0
        live = gains[count] != 0
        for member in range(states.term_sequences.shape[1]):
            own = role[states.term_sequences[term, member]]
            live &= own != ABSENT
            if own >= 0 and member == states.actor[state]:
                terms[count, 0] = own
            elif own >= 0:
                terms[count, 1] |= 1 << own
        count += live

    first, last = states.first_child[state], states.first_child[state + 1]
    children, size = np.zeros((last - first, 3 + max(others, LANE_BITS)), np.int64), 0
    for child in range(last - first):
        branch = children[child, 0] = branches.of_state[first + child]
        children[child, 1], children[child, 2] = layout.start[first + child], size
        size += first_entry[branch + 1] - first_entry[branch]
    offsets, move_stride = np.zeros(size, np.int64), np.zeros(opened, np.int64)
    for child in range(last - first):
        for at in range(states.first_type[first + child], states.first_type[first + child + 1]):
            own = role[states.type_sequence[at]]
            if own == PRESENT:
                children[child, 1] += layout.stride[at]
            elif own >= 0 and low <= states.type_sequence[at] < high:
                move_stride[own] = layout.stride[at]
            elif own >= 0:
                children[child, 3 + own] = layout.stride[at]
        for row in range(opened):
            if moves[row, 1] == children[child, 0]:
                _repeat(offsets, children[child, 2], moves, row, move_stride[row])
                move_stride[row] = 0

    work = np.empty(LANES * (opened + 2 + first_entry[-1] + (2 * len(first_entry) << slots)))
    work = work[(-np.int64(work.ctypes.data) % 64) // 8 :]
    return Frame(
        others,
        slots,
        free_slots,
        first_entry,
        entry_slots,
        moves,
        terms[:count],
        gains,
        children,
        offsets,
        work,
    )


@kernel
def _repeat(values: Longs, first: int, moves: Longs, row: int, step: int) -> None:
    """Fill in one move's entries, as the entries before it plus `step`."""
    for entry in range(first, first + moves[row, 2]):
        values[entry + moves[row, 3]] = values[entry] + step


@kernel
def _value_entries(frame: Frame, tables: Floats, setting: int) -> None:
    """Value every entry, for the eight settings of the other bits from `setting` on."""
    work, moves, children, offsets = frame.work, frame.moves, frame.children, frame.offsets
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

    for child in range(len(children)):
        branch, table = children[child, 0], children[child, 1]
        for bit in range(LANE_BITS, frame.others):
            table += children[child, 3 + bit] * (setting >> bit & 1)
        one, two, four = children[child, 3], children[child, 4], children[child, 5]
        at = (base + frame.first_entry[branch]) * LANES
        first = np.uint64(children[child, 2])  # unsigned indices spare Numba's wraparound test
        count = frame.first_entry[branch + 1] - frame.first_entry[branch]
        for entry in range(count):
            source, target = table + offsets[first + np.uint64(entry)], at + entry * LANES
            if one == 1 and two == 2 and four == 4:
                value = load(tables, source)
            elif one == 0 and two == 0 and four == 0:
                value = splat(tables[np.uint64(source)])
            else:
                value = gather(tables, source, one, two, four)
            store(work, target, plus(load(work, target), value))


@kernel
def _deal(frame: Frame, last: int) -> int:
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
            convolve(work, out, dealt + part, own + size - (LANES << bits) - part, bits)
        dealt = out
    return dealt


@kernel
def _clear(work: Floats, start: int, size: int) -> None:
    for at in range(start, start + size, LANES):
        store(work, at, splat(-np.inf))


@kernel
def tabulate(
    states: PublicStates,
    branches: Branches,
    layout: Layout,
    objective: Floats,
    tables: Floats,
    cursor: Longs,
    budget: float,
) -> None:
    """Fill `tables` for about `budget` steps from `cursor`: a place in post-order, a setting."""
    role = np.empty(len(layout.status), np.int32)
    while cursor[0] < len(states.actor):
        state = int(branches.post_order[cursor[0]])
        frame = _frame(states, branches, layout, objective, state, layout.status, role)
        own_slots, own_offset, other_stride = _outputs(states, layout, state, frame, role)
        settings = 1 << frame.others
        for setting in range(cursor[1], settings, LANES):
            if budget <= 0:
                cursor[1] = setting
                return
            budget -= layout.steps[state] * LANES / max(settings, LANES)
            _value_entries(frame, tables, setting)
            result = _deal(frame, len(frame.first_entry) - 2)
            lanes = np.full(min(settings, LANES), layout.start[state])
            for lane in range(len(lanes)):
                for bit in range(frame.others):
                    lanes[lane] += other_stride[bit] * ((setting + lane) >> bit & 1)
            work = frame.work
            for subset in range(len(own_slots)):
                source, target = result + own_slots[subset] * LANES, own_offset[subset]
                for lane in range(len(lanes)):
                    tables[np.uint64(lanes[lane] + target)] = work[np.uint64(source + lane)]
        cursor[0], cursor[1] = cursor[0] + 1, 0


@kernel
def _outputs(
    states: PublicStates, layout: Layout, state: int, frame: Frame, role: Ints
) -> tuple[Longs, Longs, Longs]:
    """The slot bits and table offset of each subset of the actor's types; other bits' strides."""
    low = states.first_sequence[states.actor[state]]
    high = states.first_sequence[states.actor[state] + 1]
    own_slots = np.zeros(1 << frame.free_slots, np.int64)
    own_offset, count = np.zeros(len(own_slots), np.int64), 1
    other_stride = np.zeros(frame.others, np.int64)
    for at in range(states.first_type[state], states.first_type[state + 1]):
        sequence = states.type_sequence[at]
        if layout.stride[at] and not low <= sequence < high:
            other_stride[role[sequence]] = layout.stride[at]
        elif layout.stride[at]:
            reached = 0
            for slot in range(states.first_slot[state], states.first_slot[state + 1]):
                for move in range(states.first_move[slot], states.first_move[slot + 1]):
                    row = role[states.move_sequence[move]]
                    if states.slot_type[slot] == sequence and row >= 0:
                        reached |= 1 << frame.moves[row, 4]
            for subset in range(count):
                own_slots[count + subset] = own_slots[subset] | reached
                own_offset[count + subset] = own_offset[subset] + layout.stride[at]
            count *= 2
    return own_slots[:count], own_offset[:count], other_stride


@kernel
def _choose(frame: Frame, states: PublicStates, tables: Floats, role: Ints) -> None:
    """Set `role` to PRESENT for the best moves, in a frame whose types are all settled."""
    _value_entries(frame, tables, frame.others)  # none, so the only setting is 0
    last = len(frame.first_entry) - 2
    _deal(frame, last - 1)
    work, entries, size = frame.work, (len(frame.moves) + 1) * LANES, LANES << frame.slots
    left = (1 << frame.slots) - 1
    for branch in range(last, -1, -1):
        if branch > 1:
            earlier = entries + frame.first_entry[-1] * LANES + (2 * branch - 1) * size
        else:
            earlier = _deal(frame, max(branch - 1, 0))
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


@kernel
def descend(
    states: PublicStates, branches: Branches, layout: Layout, objective: Floats, tables: Floats
) -> tuple[Bools, bool]:
    """Narrow the allowed sequences to a best plan's, as far down as the tables were kept.

    Also says whether that reached the end.
    """
    allowed, status = layout.allowed.copy(), layout.status.copy()
    role, reached = np.empty(len(status), np.int32), np.zeros(len(states.actor), np.bool_)
    reached[0] = complete = True
    for state in range(len(reached)):
        children = range(states.first_child[state], states.first_child[state + 1])
        for child in children:
            reached[state] &= layout.kept[child]
        complete &= reached[state]
        if not reached[state]:
            continue
        frame = _frame(states, branches, layout, objective, state, status, role)
        _choose(frame, states, tables, role)
        first_slot, last_slot = states.first_slot[state], states.first_slot[state + 1]
        for move in range(states.first_move[first_slot], states.first_move[last_slot]):
            sequence = states.move_sequence[move]
            allowed[sequence] = role[sequence] == PRESENT
            status[sequence] = PRESENT if allowed[sequence] else ABSENT
        for child in children:
            reached[child] = True
    return allowed, complete


@kernel
def prescribe(
    states: PublicStates,
    branches: Branches,
    layout: Layout,
    objective: Floats,
    tables: Floats,
    beliefs: Rows,
    sources: Ints,
    moves: Ints,
) -> None:
    """Write the best prescription at each belief of `sources` to `moves` [sources, slots]."""
    status = np.full(len(layout.status), ABSENT, np.int32)
    role = np.empty(len(status), np.int32)
    for row in range(len(sources)):
        key = beliefs.data[beliefs.start[sources[row]] : beliefs.start[sources[row] + 1]]
        state, slots = int(key[0]), key[1]
        for at in range(2, len(key)):
            status[states.slot_type[key[at]] if at < 2 + slots else key[at]] = PRESENT
        frame = _frame(states, branches, layout, objective, state, status, role)
        _choose(frame, states, tables, role)
        for at in range(slots):
            moves[row, at] = states.first_move[key[2 + at]]
            for move in range(moves[row, at], states.first_move[key[2 + at] + 1]):
                if role[states.move_sequence[move]] == PRESENT:
                    moves[row, at] = move
        for at in range(states.first_type[state], states.first_type[state + 1]):
            status[states.type_sequence[at]] = ABSENT
