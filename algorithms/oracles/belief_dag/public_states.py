"""The team's public states, found in its terms alone.

Information sets are ordered by stage: least depth, then member. A *public state* is a set of terms
connected through information sets that are still undecided. There, one member decides all those of
the earliest stage; some terms finish, and the rest fall apart into the child states. This needs no
fixed turn order, and no member need see what another does.

A state's *types* are the members' last decided sequences: in poker, the cards they may hold. Its
*slots* are the acting member's information sets, and a *move* is an action at a slot. A type of
theirs that does not act yet has a slot whose one move is that type again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from algorithms.model.terms import Side
from games.arrays import Bools, Ints, distinct_columns, frozen, offsets
from games.kernel import kernel


class PublicStates(NamedTuple):
    """A side's public states in breadth-first order; state 0 comes before any decision.

    Sequences are numbered across the members. Each `first_x` gives the start of each run of x.
    """

    first_sequence: Ints  # [members + 1]
    parent_sequence: Ints  # [sequences]; an empty sequence is its own parent
    actor: Ints  # [states]
    first_child: Ints  # [states + 1]
    first_type: Ints  # [states + 1]
    type_sequence: Ints  # [types], ascending within a state
    first_slot: Ints  # [states + 1]
    slot_type: Ints  # [slots]: the sequence that leads to the slot
    first_move: Ints  # [slots + 1]
    move_sequence: Ints  # [moves]
    first_term: Ints  # [states + 1]: the terms that finish at the state
    term: Ints  # [terms]
    term_sequences: Ints  # [terms, members], in the order of `term`
    first_cell: Ints  # [states + 1]: the combinations of types and slot that some term has
    cell_slot: Ints  # [cells]
    cell_sequences: Ints  # [cells, members]

    @property
    def decides(self) -> Bools:
        """Whether each move is an action, and not a type that waits."""
        return self.move_sequence != np.repeat(self.slot_type, np.diff(self.first_move))


def public_states(side: Side, turns: Sequence[int] | None = None) -> PublicStates:
    """Find the public states of `side`.

    With `turns` [members], a member decides everything before those with a later turn decide
    anything.
    """
    first_sequence = offsets([flow.edges for flow in side.flows])
    tables = _sequence_tables(side, first_sequence, turns)
    parent, _, actions, _ = tables
    goal = side.sequences + first_sequence[:-1, None]

    actor, parent_state, term_state, rows = _find_states(side, goal, first_sequence, tables)
    states = len(actor)

    def runs(owner: np.ndarray) -> Ints:
        return frozen(offsets(np.bincount(owner, minlength=states)))

    cells = distinct_columns(list(rows))[0]
    (slot_state, slot), cell_slot = distinct_columns([cells[0], cells[1]])
    decides, slot = np.divmod(slot, len(parent))
    moves = np.where(decides, actions[slot], 1)
    first_move = offsets(moves)
    type_state, type_sequence = distinct_columns(
        [np.tile(cells[0], side.members), cells[2:].ravel()]
    )[0]
    term = np.argsort(term_state, kind="stable")
    return PublicStates(
        first_sequence=frozen(first_sequence),
        parent_sequence=frozen(parent),
        actor=frozen(actor),
        first_child=frozen(runs(parent_state) + 1),
        first_type=runs(type_state),
        type_sequence=frozen(type_sequence),
        first_slot=runs(slot_state),
        slot_type=frozen(np.where(decides, parent[slot], slot)),
        first_move=frozen(first_move),
        move_sequence=frozen(np.repeat(slot - first_move[:-1], moves) + np.arange(first_move[-1])),
        first_term=runs(term_state),
        term=frozen(term),
        term_sequences=frozen(goal.T[term]),
        first_cell=runs(cells[0]),
        cell_slot=frozen(cell_slot),
        cell_sequences=frozen(cells[2:].T),
    )


def _find_states(
    side: Side, goal: np.ndarray, first_sequence: np.ndarray, tables: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Follow every term to its sequences `goal` [members, terms], a level of states at a time.

    Returns each state's actor, the parent of each state but the root, the state at which each term
    finishes, and a column for every term in every state: the state, the slot and the types.
    """
    parent, first_action, _, stage = tables
    terms = np.arange(side.terms)
    decided = np.repeat(first_sequence[:-1, None], side.terms, axis=1)
    state = np.zeros(side.terms, np.int64)
    actor, parent_state = [np.zeros(1, np.int64)], [np.zeros(0, np.int64)]
    rows = [np.vstack((state, decided[0], decided))]
    term_state = np.zeros(side.terms, np.int64)
    states = 1
    while True:
        term_state[terms] = state
        unfinished = (decided != goal[:, terms]).any(axis=0)
        terms, state, decided = terms[unfinished], state[unfinished], decided[:, unfinished]
        if not len(terms):
            break
        upcoming = _next_sequences(parent, np.ascontiguousarray(decided), goal.take(terms, axis=1))
        pending = upcoming != decided
        groups = _connect(np.where(pending, first_action[upcoming], -1), len(parent))
        children, local = distinct_columns([state, groups])
        earliest = np.full(children.shape[1], np.iinfo(np.int64).max)
        stages = np.where(pending, stage[upcoming], earliest[0])
        np.minimum.at(earliest, local, stages.min(axis=0))
        acts = stages == earliest[local]
        acting = (earliest[local] % side.members, np.arange(len(terms)))
        slot = np.where(acts, first_action[upcoming], decided)[acting]
        state = local + states
        # A waiting type's slot is told from an information set's by a shift past all sequences.
        rows.append(np.vstack((state, slot + len(parent) * acts[acting], decided)))
        decided = np.where(acts, upcoming, decided)
        actor.append(earliest % side.members)
        parent_state.append(children[0])
        states += children.shape[1]
    return np.concatenate(actor), np.concatenate(parent_state), term_state, np.hstack(rows)


def _sequence_tables(
    side: Side, first_sequence: np.ndarray, turns: Sequence[int] | None
) -> np.ndarray:
    """Return each sequence's parent, and its information set's first action, size and stage."""
    tables, levels = [], 1 + max(int(depths.max(initial=0)) for depths in side.depths)
    for member, (flow, start) in enumerate(zip(side.flows, first_sequence, strict=False)):
        depth = side.depths[member].astype(np.int64) + (turns[member] * levels if turns else 0)
        stage = depth * side.members + member
        of_infoset = np.array(
            [flow.link_edge + start, flow.first_edge[:-1] + start, flow.actions, stage], np.int64
        )
        tables += [np.array([[start], [start], [1], [0]]), np.repeat(of_infoset, flow.actions, 1)]
    return np.hstack(tables)


@kernel
def _next_sequences(parent: np.ndarray, decided: np.ndarray, goal: np.ndarray) -> np.ndarray:
    """The step [members, terms] after `decided` on the way to `goal`, or `goal` once there."""
    upcoming = goal.copy()
    for member in range(goal.shape[0]):
        for term in range(goal.shape[1]):
            sequence, last = goal[member, term], decided[member, term]
            while sequence != last and parent[sequence] != last:
                sequence = parent[sequence]
            upcoming[member, term] = sequence
    return upcoming


@kernel
def _connect(items: np.ndarray, size: int) -> np.ndarray:
    """A label for each column of `items`, equal where columns share items. -1 is no item."""
    leader, label = np.arange(size), np.full(items.shape[1], -1)
    for _ in range(2):  # the first pass joins, and the second reads the final leaders
        for column in range(items.shape[1]):
            label[column] = -1
            for row in range(items.shape[0]):
                item = items[row, column]
                if item < 0:
                    continue
                while leader[item] != item:
                    leader[item] = leader[leader[item]]
                    item = leader[item]
                if label[column] < 0:
                    label[column] = item
                leader[item] = label[column]
    return label
