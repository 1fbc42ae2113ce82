"""The arrays that hold a growing belief DAG, and the kernels that add to them.

A belief is stored as its public state, its number of live slots, those slots, and then the other
members' live types. An edge is stored as its belief and a move for each live slot. Both are
interned by content, so plans that pass through the same belief share all that follows it.
"""

from typing import NamedTuple

import numpy as np

from algorithms.oracles.belief_dag.public_states import PublicStates
from games.arrays import Bools, Ints, Longs
from games.kernel import kernel


class Rows(NamedTuple):
    """An append-only ragged table, with spare room. Row `i` is `data[start[i]:start[i + 1]]`."""

    data: Ints
    start: Longs
    table: Ints  # a hash table of row numbers, -1 where empty; of length 0 if not interned
    used: Longs  # [1]: the number of rows

    @classmethod
    def empty(cls, interned: bool) -> "Rows":
        """Return a table with no rows, which stores equal rows only once if `interned`."""
        start = np.zeros(2, np.int64)
        index = np.full(2 * len(start) if interned else 0, -1, np.int32)  # at most half full
        return cls(np.empty(0, np.int32), start, index, np.zeros(1, np.int64))

    @property
    def size(self) -> int:
        """The number of rows in use."""
        return int(self.used[0])

    @property
    def starts(self) -> Longs:
        """The place [rows + 1] in `data` at which each row starts, and then the end of the last."""
        return self.start[: self.size + 1]

    @property
    def items(self) -> Ints:
        """The rows in use, end to end."""
        return self.data[: self.start[self.size]]

    def with_room(self, rows: int, items: int) -> "Rows":
        """Return this table, or a larger copy, with room for so many more `rows` and `items`."""
        grown = self
        if (needed := len(self.items) + items) > len(self.data):
            grown = grown._replace(data=_extended(self.items, 2 * needed))
        if (needed := self.size + rows + 1) > len(self.start):
            capacity = 1 << needed.bit_length()
            grown = grown._replace(start=_extended(self.starts, capacity))
            if len(self.table):
                grown = grown._replace(table=np.full(2 * capacity, -1, np.int32))
                _reindex(grown)
        return grown


def _extended(array: np.ndarray, size: int) -> np.ndarray:
    grown = np.empty(size, array.dtype)
    grown[: len(array)] = array
    return grown


@kernel
def _place(data: Ints, start: Longs, index: Ints, begin: int, end: int) -> int:
    """Return the place in `index` of the row equal to `data[begin:end]`, or where it belongs.

    The length of `index` is a power of two, and it is at most half full.
    """
    code: int = np.int64(0)  # type: ignore[assignment]  # as Python, 0 would take data's width
    for at in range(begin, end):
        code = (code + data[at] + 1) * -7046029254386353131  # 2^64 over the golden ratio
        code ^= code >> 29  # so that the high bits, which are the best mixed, choose the place
    place = code & (len(index) - 1)
    while index[place] >= 0:
        other = start[index[place]]
        same = start[index[place] + 1] - other == end - begin
        at = 0
        while same and at < end - begin:
            same = data[other + at] == data[begin + at]
            at += 1
        if same:
            break
        place = (place + 1) & (len(index) - 1)
    return place


@kernel
def _reindex(rows: Rows) -> None:
    """Enter every row in the hash table, which must be empty and have room."""
    data, start, index, count = rows
    for row in range(count[0]):
        index[_place(data, start, index, start[row], start[row + 1])] = row


@kernel
def _intern(rows: Rows, end: int) -> int:
    """Return the number of the row written past the last, up to `end`; keep it if it is new."""
    data, start, index, count = rows
    place = _place(data, start, index, start[count[0]], end)
    if index[place] < 0:
        index[place] = count[0]
        count[0] += 1
        start[count[0]] = end
    return index[place]


@kernel
def add_edges(
    states: PublicStates,
    beliefs: Rows,
    edges: Rows,
    children: Rows,
    terms: Rows,
    sources: Ints,
    moves: Ints,
) -> Ints:
    """Return the edge [n] for each prescription of `moves` [n, slots] at beliefs `sources` [n].

    A new edge gets a row of `terms`, those it finishes, and a row of `children`, the beliefs it
    leads to. A type or slot is live in a child only if a term there is. The tables must have room.
    """
    played = np.full(len(states.parent_sequence), -1, np.int32)  # marked with the row of `moves`
    live_type = np.full(len(played), -1, np.int64)  # these two are marked with a `visit`
    live_slot = np.full(len(states.slot_type), -1, np.int64)
    found, visit = np.empty(len(sources), np.int32), 0
    for row in range(len(sources)):
        key, key_end = beliefs.start[sources[row]], beliefs.start[sources[row] + 1]
        state, slots = beliefs.data[key], beliefs.data[key + 1]
        new, end = edges.used[0], edges.start[edges.used[0]]
        edges.data[end] = sources[row]
        for slot in range(slots):
            edges.data[end + 1 + slot] = moves[row, slot]
            played[states.move_sequence[moves[row, slot]]] = row
        found[row] = _intern(edges, end + 1 + slots)
        if found[row] < new:
            continue
        for at in range(key + 2 + slots, key_end):
            played[beliefs.data[at]] = row
        _add_terms(states, state, played, row, terms, new)
        last = children.start[new]
        for child in range(states.first_child[state], states.first_child[state + 1]):
            visit += 1
            end = _write_belief(states, child, played, row, live_slot, live_type, visit, beliefs)
            if end:
                children.data[last] = _intern(beliefs, end)
                last += 1
        children.start[new + 1], children.used[0] = last, new + 1
    return found


@kernel
def _add_terms(
    states: PublicStates, state: int, played: Ints, mark: int, terms: Rows, edge: int
) -> None:
    """Append the row of `terms` for a new `edge`: those of `state` that its prescription plays.

    A sequence is played if `played` [sequences] holds `mark` there.
    """
    end = terms.start[edge]
    for term in range(states.first_term[state], states.first_term[state + 1]):
        live = True
        for member in range(states.term_sequences.shape[1]):
            live &= played[states.term_sequences[term, member]] == mark
        if live:
            terms.data[end] = states.term[term]
            end += 1
    terms.start[edge + 1], terms.used[0] = end, edge + 1


@kernel
def _write_belief(
    states: PublicStates,
    state: int,
    played: Ints,
    mark: int,
    live_slot: Longs,
    live_type: Longs,
    visit: int,
    beliefs: Rows,
) -> int:
    """Write the belief at `state` past the last row of `beliefs`, and return where it ends.

    Returns 0 if no cell of the state has only sequences with `mark` in `played` [sequences].
    `live_slot` [slots] and `live_type` [sequences] are working space that must not hold `visit`.
    """
    members = states.term_sequences.shape[1]
    for cell in range(states.first_cell[state], states.first_cell[state + 1]):
        live = True
        for member in range(members):
            live &= played[states.cell_sequences[cell, member]] == mark
        if live:
            live_slot[states.cell_slot[cell]] = visit
            for member in range(members):
                if member != states.actor[state]:
                    live_type[states.cell_sequences[cell, member]] = visit
    begin = beliefs.start[beliefs.used[0]]
    end = begin + 2
    for slot in range(states.first_slot[state], states.first_slot[state + 1]):
        if live_slot[slot] == visit:
            beliefs.data[end] = slot
            end += 1
    slots = end - begin - 2
    if slots:
        beliefs.data[begin], beliefs.data[begin + 1] = state, slots
        for at in range(states.first_type[state], states.first_type[state + 1]):
            if live_type[states.type_sequence[at]] == visit:
                beliefs.data[end] = states.type_sequence[at]
                end += 1
    return end if slots else 0


@kernel
def prescriptions(
    states: PublicStates,
    beliefs: Rows,
    sources: Ints,
    plan: Ints,
    allowed: Bools,
    cursor: Longs,
    moves: Ints,
) -> Ints:
    """Fill `moves` [room, slots] with the next prescriptions, and return each one's source.

    Source `i` is the belief `sources[i]` under `allowed[plan[i]]` [plans, sequences]; it has every
    combination of allowed moves, and the first move at a slot with none. `cursor` holds the source
    and the combination to resume from.
    """
    origin, row = np.empty(len(moves), np.int32), 0
    while row < len(moves) and cursor[0] < len(sources):
        key, mask = beliefs.start[sources[cursor[0]]], plan[cursor[0]]
        digits, last = cursor[1], True
        for at in range(beliefs.data[key + 1]):
            slot = beliefs.data[key + 2 + at]
            start, stop = states.first_move[slot], states.first_move[slot + 1]
            choices = 0
            for move in range(start, stop):
                choices += allowed[mask, states.move_sequence[move]]
            digit, digits = digits % max(choices, 1), digits // max(choices, 1)
            last &= digit >= choices - 1
            moves[row, at] = start
            for move in range(start, stop):
                if allowed[mask, states.move_sequence[move]] and digit >= 0:
                    moves[row, at], digit = move, digit - 1
        origin[row] = cursor[0]
        row += 1
        cursor[0], cursor[1] = cursor[0] + last, 0 if last else cursor[1] + 1
    return origin[:row]


@kernel
def room_needed(growth: Longs, beliefs: Rows, sources: Ints) -> tuple[int, int, int, int]:
    """Return the sums of `growth` [4, states] over the states of the beliefs `sources` [n]."""
    total = np.zeros(len(growth), np.int64)
    for source in sources:
        for kind in range(len(growth)):
            total[kind] += growth[kind, beliefs.data[beliefs.start[source]]]
    return total[0], total[1], total[2], total[3]


@kernel
def unvisited(children: Rows, edges: Ints, done: Bools) -> Ints:
    """Return the children of `edges` [n] that are not yet `done` [beliefs], and mark them so."""
    found, count = np.empty(len(done), np.int32), 0
    for edge in edges:
        for child in children.data[children.start[edge] : children.start[edge + 1]]:
            if not done[child]:
                done[child], found[count], count = True, child, count + 1
    return found[:count]
