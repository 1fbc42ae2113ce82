"""Where the subset program's tables go, and what they will cost, before any is filled.

A public state's table holds the best value of its subtree for each subset of its types. Only
*free* types get a bit: a type that the allowed actions make certain or impossible needs none.
"""

from typing import NamedTuple

import numpy as np

from algorithms.numerics import costs
from algorithms.oracles.belief_dag.public_states import PublicStates
from algorithms.oracles.exact.subset.lanes import FLOAT_BYTES, LANE_BITS, LANES
from algorithms.oracles.exact.subset.pruning import PASS_STEPS, usual_steps
from games.arrays import Bools, Floats, Ints, Longs
from games.kernel import kernel

ABSENT, PRESENT, FREE = -2, -1, 0  # a sequence's status; non-negative roles are bit numbers

_MAX_BITS = 40  # sizes and places are cut off at 2^40 floats, far past any memory, not to overflow
# Laying out one entry of a frame is scalar work in new memory, and is done once for all lanes.
_ENTRY_STEPS = 2 * costs.GRAPH_EDGE / costs.VECTOR_STEP


class Branches(NamedTuple):
    """A state's moves fall into branches that share no child, so their values add.

    When the team sees an action, each branch is one action; hidden ones share a branch.
    """

    number: Ints  # [states], at least 2
    of_move: Ints  # [moves]
    of_state: Ints  # [states]: the branch of its parent that leads to it
    post_order: Ints  # [states]: each subtree is contiguous, and ends with its root
    subtree: Ints  # [states]: the number of states in each subtree


class Layout(NamedTuple):
    """The place, size and cost of every table, for the plans that play only `allowed` sequences."""

    allowed: Bools  # [sequences]
    status: Ints  # [sequences]
    stride: Longs  # [types]: in its state's table, or 0 if it has no bit
    start: Longs  # [states]
    entries: Floats  # [states]: the size of its table, or 0 if it is outside the layout
    kept: Bools  # [states]: false if the table's space is reused once its parent has read it
    owner: Ints  # [states]: itself, or an elder sibling to whose table it adds its own
    steps: Floats  # [states]: an estimate of the work
    rounds: Floats  # [states]: its independent parts, each a vector of the other bits' settings
    floats: float  # the size of all the tables together
    scratch: float  # the most floats of working space that one state needs

    @property
    def bytes(self) -> float:
        """The memory that filling the tables needs."""
        return FLOAT_BYTES * (self.floats + self.scratch)


@kernel
def find_branches(states: PublicStates) -> Branches:
    """Group each state's moves into branches, so that each child is led to by one branch only."""
    size = len(states.actor)
    count, of_state = np.full(size, 2, np.int32), np.zeros(size, np.int32)
    of_move = np.full(len(states.move_sequence), -1, np.int32)
    group, move_of = np.arange(len(of_move)), np.zeros(len(states.parent_sequence), np.int64)
    for state in range(size):
        first = states.first_move[states.first_slot[state]]
        last = states.first_move[states.first_slot[state + 1]]
        low = states.first_sequence[states.actor[state]]
        high = states.first_sequence[states.actor[state] + 1]
        for move in range(first, last):
            move_of[states.move_sequence[move]] = move
        for child in range(states.first_child[state], states.first_child[state + 1]):
            joined = -1
            for at in range(states.first_type[child], states.first_type[child + 1]):
                if low <= states.type_sequence[at] < high:
                    of_state[child] = move_of[states.type_sequence[at]]
                    own = group[of_state[child]]
                    joined = own if joined < 0 else joined
                    for move in range(first, last if own != joined else first):
                        group[move] = joined if group[move] == own else group[move]
        # Colour the groups greedily, keeping the moves of a slot apart where they can be.
        for slot in range(states.first_slot[state], states.first_slot[state + 1]):
            moves = range(states.first_move[slot], states.first_move[slot + 1])
            used = np.zeros(last - first + 1, np.bool_)
            for move in moves:
                used[of_move[group[move]]] = True
            colour = 0
            for move in moves:
                if of_move[group[move]] < 0:
                    while used[colour]:
                        colour += 1
                    of_move[group[move]], used[colour] = colour, True
                    count[state] = max(count[state], colour + 1)
                of_move[move] = of_move[group[move]]
        for child in range(states.first_child[state], states.first_child[state + 1]):
            of_state[child] = of_move[of_state[child]]
    order, subtree = _post_order(states.first_child)
    return Branches(count, of_move, of_state, order, subtree)


@kernel
def _post_order(first_child: Ints) -> tuple[Ints, Ints]:
    """Return the states in post-order [states], and the size [states] of each one's subtree."""
    size = len(first_child) - 1
    order, stack, top = np.empty(size, np.int32), np.zeros(size, np.int32), 1
    for place in range(size - 1, -1, -1):
        top -= 1
        state = order[place] = stack[top]
        for child in range(first_child[state], first_child[state + 1]):
            stack[top] = child
            top += 1
    subtree = np.ones(size, np.int32)
    for state in order:
        for child in range(first_child[state], first_child[state + 1]):
            subtree[state] += subtree[child]
    return order, subtree


@kernel
def lay_out(
    states: PublicStates,
    branches: Branches,
    allowed: Bools,
    small: float,
    root: int,
    given: Ints,
    supplied: Bools,
) -> Layout:
    """Return the layout of the subtree of `root`, for plans within `allowed` [sequences].

    The root's types have the `given` status [sequences]. The tables of the `supplied` [states] are
    filled by other means, so those states have no steps, and their descendants no tables.
    Every slot that can be reached must have an allowed move.

    A table's lowest bits are those that its parent runs through the vector lanes, and then come
    the parent's actor's, so that the parent reads it in order. Tables up to `small` are kept.
    """
    size, status = len(states.actor), given.copy()
    stride = np.zeros(len(states.type_sequence), np.int64)
    entries, steps, rounds, scratch = np.zeros(size), np.zeros(size), np.zeros(size), 0.0
    rank = np.zeros(len(allowed), np.int32)  # 0 in the lanes, 1 for the actor, 2 for the rest
    entries[root] = 2.0 ** _assign_bits(states, root, status, rank, stride)
    for state in range(size):
        if entries[state] == 0 or supplied[state]:
            continue
        low = states.first_sequence[states.actor[state]]
        high = states.first_sequence[states.actor[state] + 1]
        others = 0
        for at in range(states.first_type[state], states.first_type[state + 1]):
            sequence = states.type_sequence[at]
            if status[sequence] == FREE and not low <= sequence < high:
                rank[sequence] = 0 if others < LANE_BITS else 2
                others += 1
        choices = np.ones(branches.number[state])
        free, split = _mark_moves(states, branches, allowed, state, status, rank, choices)
        work = 2.0**split * usual_steps(free) + (len(choices) - 2) * usual_steps(free + split)
        work += PASS_STEPS * (
            choices.sum() + states.first_term[state + 1] - states.first_term[state]
        )
        # A frame has a vector and a mask for each entry, and two vectors of subsets for a branch.
        space = (LANES + 1) * choices.sum() + 2 * LANES * len(choices) * 2.0 ** (free + split)
        for child in range(states.first_child[state], states.first_child[state + 1]):
            entries[child] = 2.0 ** _assign_bits(states, child, status, rank, stride)
            work += 2 * choices[branches.of_state[child]]
            space += choices[branches.of_state[child]]
        steps[state] = work * 2.0 ** max(others, LANE_BITS) + _ENTRY_STEPS * choices.sum()
        rounds[state], scratch = 2.0 ** max(others - LANE_BITS, 0), max(scratch, space)
    kept = entries > 0
    for state in range(size):
        for child in range(states.first_child[state], states.first_child[state + 1]):
            kept[child] &= entries[state] <= 1 or entries[child] <= small
    owner = _owners(states, branches, kept)
    start, floats = _allocate(states.first_child, entries, kept, owner)
    return Layout(
        allowed, status, stride, start, entries, kept, owner, steps, rounds, floats, scratch
    )


@kernel
def _mark_moves(
    states: PublicStates,
    branches: Branches,
    allowed: Bools,
    state: int,
    status: Ints,
    rank: Ints,
    choices: Floats,
) -> tuple[int, int]:
    """Set the `status` and `rank` [sequences] of the moves of `state`, from its types' status.

    Returns the number of free slots, and that of certain slots with several allowed moves.
    `choices` [branches] is multiplied by the number of ways in which the slots can enter a branch.
    """
    free = split = 0
    for slot in range(states.first_slot[state], states.first_slot[state + 1]):
        moves = range(states.first_move[slot], states.first_move[slot + 1])
        source, options = status[states.slot_type[slot]], 0
        for move in moves:
            options += allowed[states.move_sequence[move]]
        several = options > 1
        for move in moves:
            sequence = states.move_sequence[move]
            rank[sequence] = 1
            if source == ABSENT or not allowed[sequence]:
                status[sequence] = ABSENT
            else:
                status[sequence] = FREE if several else source
        if source == FREE or (source == PRESENT and several):
            free, split = free + (source == FREE), split + (source == PRESENT)
            for branch in range(len(choices)):
                ways = 1
                for move in moves:
                    ways += allowed[states.move_sequence[move]] and branches.of_move[move] == branch
                choices[branch] *= ways
    return free, split


@kernel
def _assign_bits(states: PublicStates, state: int, status: Ints, rank: Ints, stride: Longs) -> int:
    """Give each free type of `state` a `stride` [types], lowest `rank` first, and count them."""
    bits = 0
    for turn in (0, 1, 2):
        for at in range(states.first_type[state], states.first_type[state + 1]):
            sequence = states.type_sequence[at]
            if status[sequence] == FREE and rank[sequence] == turn:
                stride[at] = 1 << min(bits, _MAX_BITS)
                bits += 1
    return bits


@kernel
def _owners(states: PublicStates, branches: Branches, kept: Bools) -> Ints:
    """Return the state [states] whose table each state adds its own to.

    Siblings with the same types, as after a public card, are only ever read as their sum, unless
    they are `kept` [states].
    """
    owner = np.arange(len(kept)).astype(np.int32)
    first_type, types = states.first_type, states.type_sequence
    for state in range(len(kept)):
        for child in range(states.first_child[state], states.first_child[state + 1]):
            own = types[first_type[child] : first_type[child + 1]]
            for elder in range(states.first_child[state], 0 if kept[child] else child):
                alike = branches.of_state[elder] == branches.of_state[child]
                if alike and np.array_equal(own, types[first_type[elder] : first_type[elder + 1]]):
                    owner[child] = elder
                    break
    return owner


@kernel
def _allocate(first_child: Ints, entries: Floats, kept: Bools, owner: Ints) -> tuple[Longs, float]:
    """Return each table's start [states], and the floats that all of them need.

    Kept tables come first, each on a cache line. The rest share a stack, as in a recursion, so no
    table overlaps that of an ancestor or of an ancestor's sibling with another `owner`.
    """
    size = len(entries)
    start, floats = np.zeros(size, np.int64), 0.0
    for state in range(size):
        if kept[state]:
            start[state] = min(floats, 2.0**_MAX_BITS)
            floats += max(entries[state], LANES)
    top = np.full(size, floats)
    for state in range(size):
        for child in range(first_child[state], first_child[state + 1]):
            if owner[child] != child:
                start[child] = start[owner[child]]
            elif not kept[child]:
                start[child] = min(top[state], 2.0**_MAX_BITS)
                top[state] += entries[child]
        for child in range(first_child[state], first_child[state + 1]):
            top[child] = top[state]
        floats = max(floats, top[state])
    return start, floats
