"""One public state, laid out for evaluation.

The acting member's undecided slots are the *slot bits*, and the other members' free types are the
*other bits*. A *setting* of the other bits says which of those types are still possible.
"""

from typing import NamedTuple

import numpy as np

from algorithms.oracles.belief_dag.public_states import PublicStates
from algorithms.oracles.exact.subset.lanes import FLOAT_BYTES, LANE_BITS, LANES
from algorithms.oracles.exact.subset.layout import ABSENT, FREE, PRESENT, Branches, Layout
from games.arrays import Bools, Floats, Ints, Longs
from games.kernel import kernel

# The columns of `Frame.moves`, and those of `Frame.children`.
MOVE, BRANCH, RADIX, PLACE, SLOT_BIT = range(5)
CHILD_BRANCH, TABLE, FIRST_OFFSET, REACHED_BY = range(4)


class Frame(NamedTuple):
    """The arrays that evaluating one public state needs.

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
    """Return the frame of `state` for `objective` [terms] and types of `status` [sequences].

    `role` [sequences] gets, for each of the state's moves and the other members' types, its row of
    `moves` or its bit; or ABSENT or PRESENT if it has none.
    """
    others = _number_others(states, state, status, role)
    first_slot, last_slot = states.first_slot[state], states.first_slot[state + 1]
    count = states.first_move[last_slot] - states.first_move[first_slot]
    moves = np.empty((count, SLOT_BIT + 1), np.int64)
    first_entry = np.ones(branches.number[state] + 1, np.int64)
    opened, slots, free_slots = _open_moves(
        states, branches, layout.allowed, state, status, role, moves, first_entry
    )
    moves, entry_slots = moves[:opened], np.zeros(first_entry[-1], np.int64)
    for row in range(opened):
        _repeat(entry_slots, first_entry[moves[row, BRANCH]], moves, row, 1 << moves[row, SLOT_BIT])

    count = states.first_term[state + 1] - states.first_term[state]
    terms, gains = np.empty((count, 2), np.int64), np.empty(count)
    terms = terms[: _live_terms(states, objective, state, role, opened, terms, gains)]

    count = states.first_child[state + 1] - states.first_child[state]
    children = np.zeros((count, REACHED_BY + 1), np.int64)
    strides = np.zeros((count, max(others, LANE_BITS)), np.int64)
    size = _place_children(states, branches, layout, state, first_entry, children)
    offsets, move_stride = np.zeros(size, np.int64), np.zeros(opened, np.int64)
    _index_children(
        states, layout.stride, state, role, moves, move_stride, children, strides, offsets
    )

    work = np.empty(LANES * (len(moves) + 2 + first_entry[-1] + (2 * len(first_entry) << slots)))
    work = work[-np.int64(work.ctypes.data) // FLOAT_BYTES % LANES :]  # start on a cache line
    return Frame(
        others,
        slots,
        free_slots,
        first_entry,
        entry_slots,
        moves,
        terms,
        gains,
        children,
        strides,
        offsets,
        work,
    )


@kernel
def _number_others(states: PublicStates, state: int, status: Ints, role: Ints) -> int:
    """Give the other members' free types their bits in `role` [sequences], and count them."""
    low = states.first_sequence[states.actor[state]]
    high = states.first_sequence[states.actor[state] + 1]
    others = 0
    for at in range(states.first_type[state], states.first_type[state + 1]):
        sequence = states.type_sequence[at]
        if not low <= sequence < high:
            role[sequence] = others if status[sequence] == FREE else status[sequence]
            others += status[sequence] == FREE
    return others


@kernel
def _open_moves(
    states: PublicStates,
    branches: Branches,
    allowed: Bools,
    state: int,
    status: Ints,
    role: Ints,
    moves: Longs,
    first_entry: Longs,
) -> tuple[int, int, int]:
    """Fill the frame's `moves`, and its `first_entry`, which comes in as ones.

    Returns the numbers of open moves, of slot bits and of free slot bits.
    A move is open unless it is barred or certain. `role` [sequences] gets each open move's row, and
    ABSENT or PRESENT for the state's other moves.
    """
    first_slot, last_slot = states.first_slot[state], states.first_slot[state + 1]
    slots = free_slots = opened = 0
    for turn in (FREE, PRESENT, ABSENT):
        for slot in range(first_slot, last_slot):
            if status[states.slot_type[slot]] != turn:
                continue
            before = opened
            for move in range(states.first_move[slot], states.first_move[slot + 1]):
                sequence, branch = states.move_sequence[move], branches.of_move[move]
                role[sequence] = ABSENT
                if turn != ABSENT and allowed[sequence]:
                    role[sequence] = opened
                    moves[opened, MOVE], moves[opened, BRANCH] = move, branch
                    moves[opened, RADIX], moves[opened, SLOT_BIT] = first_entry[branch + 1], slots
                    opened += 1
            if turn == PRESENT and opened == before + 1:
                role[states.move_sequence[moves[before, MOVE]]], opened = PRESENT, before
            for row in range(before, opened):
                moves[row, PLACE] = first_entry[moves[row, BRANCH] + 1]
                first_entry[moves[row, BRANCH] + 1] += moves[row, RADIX]
            slots += opened > before
        free_slots = slots if turn == FREE else free_slots
    first_entry[0] = 0
    for branch in range(len(first_entry) - 1):
        first_entry[branch + 1] += first_entry[branch]
    return opened, slots, free_slots


@kernel
def _live_terms(
    states: PublicStates,
    objective: Floats,
    state: int,
    role: Ints,
    opened: int,
    terms: Longs,
    gains: Floats,
) -> int:
    """Fill the frame's `terms` and `gains` with the live terms, and return their number.

    A term is live if its gain is not 0 and none of its sequences is ABSENT in `role` [sequences].
    """
    first, last = states.first_term[state], states.first_term[state + 1]
    count = 0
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
    return count


@kernel
def _place_children(
    states: PublicStates,
    branches: Branches,
    layout: Layout,
    state: int,
    first_entry: Longs,
    children: Longs,
) -> int:
    """Start each row of the frame's `children`, and return the number of offsets that they need."""
    first, last, size = states.first_child[state], states.first_child[state + 1], 0
    for child in range(last - first):
        branch = children[child, CHILD_BRANCH] = branches.of_state[first + child]
        children[child, TABLE], children[child, FIRST_OFFSET] = layout.start[first + child], size
        children[child, REACHED_BY] = 0 if states.term_sequences.shape[1] > 1 else -1
        if layout.owner[first + child] == first + child:
            size += first_entry[branch + 1] - first_entry[branch]
        else:
            children[child, CHILD_BRANCH] = -1  # its table is part of its owner's
    return size


@kernel
def _index_children(
    states: PublicStates,
    stride: Longs,
    state: int,
    role: Ints,
    moves: Longs,
    move_stride: Longs,
    children: Longs,
    strides: Longs,
    offsets: Longs,
) -> None:
    """Complete the frame's `children`, and fill its `strides` and `offsets`, which come in as 0.

    A child's value for an entry and a setting is at its table's start, plus the entry's offset,
    plus the stride of each bit of the setting. `move_stride` [open moves] is working space, all 0.
    """
    low = states.first_sequence[states.actor[state]]
    high, first = states.first_sequence[states.actor[state] + 1], states.first_child[state]
    for child in range(len(children)):
        if children[child, CHILD_BRANCH] < 0:
            continue
        for at in range(states.first_type[first + child], states.first_type[first + child + 1]):
            own = role[states.type_sequence[at]]
            if own == PRESENT:
                children[child, TABLE] += stride[at]
                children[child, REACHED_BY] |= 0 if low <= states.type_sequence[at] < high else -1
            elif own >= 0 and low <= states.type_sequence[at] < high:
                move_stride[own] = stride[at]
            elif own >= 0:
                strides[child, own] = stride[at]
                children[child, REACHED_BY] |= 1 << own
        for row in range(len(moves)):
            if moves[row, BRANCH] == children[child, CHILD_BRANCH]:
                _repeat(offsets, children[child, FIRST_OFFSET], moves, row, move_stride[row])
                move_stride[row] = 0


@kernel
def _repeat(values: Longs, first: int, moves: Longs, row: int, step: int) -> None:
    """Fill in one move's `values` [entries] from `first` on, as the earlier ones plus `step`."""
    for entry in range(first, first + moves[row, RADIX]):
        values[entry + moves[row, PLACE]] = values[entry] + step
