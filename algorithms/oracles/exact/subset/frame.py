"""One public state, laid out for evaluation.

The acting member's undecided slots are the *slot bits*, and the other members' free types are the
*other bits*. A *setting* of the other bits says which of those types are still possible.
"""

from typing import NamedTuple

import numpy as np

from algorithms.oracles.belief_dag.public_states import PublicStates
from algorithms.oracles.exact.subset.lanes import LANE_BITS, LANES
from algorithms.oracles.exact.subset.layout import ABSENT, FREE, PRESENT, Branches, Layout
from games.arrays import Floats, Ints, Longs
from games.kernel import kernel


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
    children: Longs  # [children, 4]: branch, table, first offset, other bits that can reach it
    strides: Longs  # [children, others]: of the other bits, in each child's table
    offsets: Longs  # for each child, each entry's offset in its table
    work: Floats  # vectors: each move's gain, the entries, and two for each branch


@kernel
def prepare(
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
    children, size = np.zeros((last - first, 4), np.int64), 0
    strides = np.zeros((last - first, max(others, LANE_BITS)), np.int64)
    children[:, 3] = 0 if states.term_sequences.shape[1] > 1 else -1
    for child in range(last - first):
        branch = children[child, 0] = branches.of_state[first + child]
        children[child, 1], children[child, 2] = layout.start[first + child], size
        if layout.owner[first + child] == first + child:
            size += first_entry[branch + 1] - first_entry[branch]
        else:
            children[child, 0] = -1  # its table is part of its owner's
    offsets, move_stride = np.zeros(size, np.int64), np.zeros(opened, np.int64)
    for child in range(last - first):
        if children[child, 0] < 0:
            continue
        for at in range(states.first_type[first + child], states.first_type[first + child + 1]):
            own = role[states.type_sequence[at]]
            if own == PRESENT:
                children[child, 1] += layout.stride[at]
                children[child, 3] |= 0 if low <= states.type_sequence[at] < high else -1
            elif own >= 0 and low <= states.type_sequence[at] < high:
                move_stride[own] = layout.stride[at]
            elif own >= 0:
                strides[child, own] = layout.stride[at]
                children[child, 3] |= 1 << own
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
        strides,
        offsets,
        work,
    )


@kernel
def _repeat(values: Longs, first: int, moves: Longs, row: int, step: int) -> None:
    """Fill in one move's entries, as the entries before it plus `step`."""
    for entry in range(first, first + moves[row, 2]):
        values[entry + moves[row, 3]] = values[entry] + step
