"""The subset program's passes: fill the tables upward, and read prescriptions downward."""

import numpy as np

from algorithms.oracles.belief_dag.public_states import PublicStates
from algorithms.oracles.belief_dag.store import Rows
from algorithms.oracles.exact.subset.evaluation import choose, convolve_branches, value_entries
from algorithms.oracles.exact.subset.frame import SLOT_BIT, Frame, prepare
from algorithms.oracles.exact.subset.lanes import LANES
from algorithms.oracles.exact.subset.layout import ABSENT, PRESENT, Branches, Layout
from games.arrays import Bools, Floats, Ints, Longs
from games.kernel import kernel

# At a belief with more slots, one that the layout did not reckon with takes any allowed move.
# Choosing for it would double the work, and the tables know nothing of what follows.
_MANY_SLOTS = 14


@kernel
def tabulate(
    states: PublicStates,
    branches: Branches,
    layout: Layout,
    objective: Floats,
    tables: Floats,
    order: Ints,
    cursor: Longs,
    part: int,
    parts: int,
    budget: float,
) -> None:
    """Fill the `tables` [floats] of the states in `order`, for about `budget` steps at most.

    A state's children must be filled before it is reached. Only one `part` of each state's settings
    is done, out of so many `parts`; these write to different entries, so they can run at once.
    `cursor` holds the place in `order` and the setting to go on from.
    """
    role = np.empty(len(layout.status), np.int32)
    while cursor[0] < len(order):
        state = int(order[cursor[0]])
        frame = prepare(states, branches, layout, objective, state, layout.status, role)
        own_slots, own_offset, other_stride = _outputs(states, layout, state, frame, role)
        settings, adds = 1 << frame.others, layout.owner[state] != state
        rounds = int(layout.rounds[state])
        first, stop = rounds * part // parts * LANES, rounds * (part + 1) // parts * LANES
        for setting in range(max(cursor[1], first), stop, LANES):
            if budget <= 0:
                cursor[1] = setting
                return
            budget -= layout.steps[state] * LANES / max(settings, LANES)
            value_entries(frame, tables, setting)
            result = convolve_branches(frame, len(frame.first_entry) - 2)
            lanes = np.full(min(settings, LANES), layout.start[state])
            for lane in range(len(lanes)):
                for bit in range(frame.others):
                    lanes[lane] += other_stride[bit] * ((setting + lane) >> bit & 1)
            work = frame.work
            for subset in range(len(own_slots)):
                source, target = result + own_slots[subset] * LANES, own_offset[subset]
                for lane in range(len(lanes)):
                    at, value = np.uint64(lanes[lane] + target), work[np.uint64(source + lane)]
                    tables[at] = tables[at] + value if adds else value
        cursor[0], cursor[1] = cursor[0] + 1, 0


@kernel
def _outputs(
    states: PublicStates, layout: Layout, state: int, frame: Frame, role: Ints
) -> tuple[Longs, Longs, Longs]:
    """Return where the results of `frame` go in the table of `state`.

    These are the slot bits and the offset [subsets] of each subset of the actor's free types, and
    the stride [others] of each other bit.
    """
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
                        reached |= 1 << frame.moves[row, SLOT_BIT]
            for subset in range(count):
                own_slots[count + subset] = own_slots[subset] | reached
                own_offset[count + subset] = own_offset[subset] + layout.stride[at]
            count *= 2
    return own_slots[:count], own_offset[:count], other_stride


@kernel
def descend(
    states: PublicStates, branches: Branches, layout: Layout, objective: Floats, tables: Floats
) -> tuple[Bools, bool]:
    """Return the allowed [sequences] narrowed to a best plan's, as far as `tables` were kept.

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
        frame = prepare(states, branches, layout, objective, state, status, role)
        choose(frame, states, tables, role)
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
    """Write the best prescription at each belief of `sources` to `moves` [sources, slots].

    `tables` [floats] must be filled for `objective` [terms], and all kept.
    """
    status = np.full(len(layout.status), ABSENT, np.int32)
    role = np.empty(len(status), np.int32)
    for row in range(len(sources)):
        key = beliefs.data[beliefs.start[sources[row]] : beliefs.start[sources[row] + 1]]
        state, slots = int(key[0]), key[1]
        for at in range(2, len(key)):
            status[states.slot_type[key[at]] if at < 2 + slots else key[at]] = PRESENT
        for at in range(slots if slots > _MANY_SLOTS else 0):
            if layout.status[states.slot_type[key[2 + at]]] == ABSENT:
                status[states.slot_type[key[2 + at]]] = ABSENT
        frame = prepare(states, branches, layout, objective, state, status, role)
        choose(frame, states, tables, role)
        for at in range(slots):
            moves[row, at] = first = states.first_move[key[2 + at]]
            for move in range(states.first_move[key[2 + at] + 1] - 1, first - 1, -1):
                if layout.allowed[states.move_sequence[move]]:
                    moves[row, at] = move
                if role[states.move_sequence[move]] == PRESENT:
                    moves[row, at] = move
                    break
        for at in range(states.first_type[state], states.first_type[state + 1]):
            status[states.type_sequence[at]] = ABSENT


@kernel
def belief_values(states: PublicStates, layout: Layout, tables: Floats, beliefs: Rows) -> Floats:
    """Return each belief's value [beliefs] from `tables` that are all kept and bar no action."""
    data, start, _, used = beliefs
    values, live = np.empty(used[0]), np.full(len(layout.status), -1, np.int32)
    first_type, type_sequence, stride = states.first_type, states.type_sequence, layout.stride
    for belief in range(len(values)):
        state, others = data[start[belief]], start[belief] + 2 + data[start[belief] + 1]
        for at in range(start[belief] + 2, start[belief + 1]):
            live[states.slot_type[data[at]] if at < others else data[at]] = belief
        entry = layout.start[state]
        for at in range(first_type[state], first_type[state + 1]):
            entry += stride[at] * (live[type_sequence[at]] == belief)
        values[belief] = tables[entry]
    return values
