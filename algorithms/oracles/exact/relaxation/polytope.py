"""The correlation plans in which no member's play depends on what a partner was dealt.

A *column* is the probability of one joint sequence. A *cell* has a decision, or none, for each
member, and holds a column for each combination of their actions. A *row* says that one member's
actions in a cell add up to the column that leads there. The cells are those of the terms, and all
that lead to them. For a pair, this is the polytope of von Stengel and Forges 2008.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.model.terms import Side
from algorithms.numerics.sparse import Indices
from games.arrays import Floats, Ints, Longs, frozen, offsets
from games.kernel import kernel

ROW_WIDTH = 4  # the numbers that describe a row
_MOST_MEMBERS = np.iinfo(np.uint8).bits  # `Polytope.leads` has a bit for each


class Polytope(NamedTuple):
    """The relaxation's rows and columns; column 0 is the empty joint sequence.

    Every column comes after those that lead to it.

    Sequences are numbered across the members.
    """

    rows: Indices  # [rows, 4]: the parent column; the first action's column, their stride, number
    leads: np.ndarray  # [rows]: bit `m` marks the rows of a tree in which member `m` decides first
    own: Ints  # [members, columns]: each member's sequence
    above: Ints  # [members, columns]: the column with that sequence's parent in its place
    rest: Ints  # [members, columns]: the column without that member
    parent: Ints  # [sequences]; an empty sequence is its own parent
    first_action: Ints  # [sequences]: of each one's decision
    alone: Ints  # [sequences]: the column in which nobody else has moved
    terms: Ints  # [terms]: their columns

    @property
    def columns(self) -> int:
        """The number of joint sequences."""
        return self.own.shape[1]


class Outline(NamedTuple):
    """The cells, which are quick to find and tell the polytope's size."""

    keys: Longs  # [cells], ascending: each member's decision plus 1, in mixed radix
    radix: Longs  # [members]
    sizes: Floats  # [cells]: the number of columns
    rows: float

    @property
    def columns(self) -> float:
        """The number of joint sequences that the polytope would have."""
        return float(self.sizes.sum())


def outline(side: Side, most: float) -> Outline | None:
    """Return the cells of `side`, or None if they have more than `most` columns."""
    counts = [flow.decisions + 1 for flow in side.flows]
    if side.members > _MOST_MEMBERS or math.prod(counts) > np.iinfo(np.int64).max:
        return None
    radix = np.array([math.prod(counts[member + 1 :]) for member in range(side.members)])
    keys = np.unique(np.r_[0, _keys(side, radix), *map(_alone, counts, radix)])
    for flow, count, unit in zip(side.flows, counts, radix, strict=True):
        step = np.r_[0, flow.edge_decision[flow.link_edge] + 1] - np.arange(count)
        levels = [keys]
        while (moving := levels[-1][levels[-1] // unit % count > 0]).size:
            levels.append(np.unique(moving + unit * step[moving // unit % count]))
        if len(keys := np.unique(np.concatenate(levels))) > most:
            return None
    actions = np.array(
        [
            np.r_[1.0, flow.actions][keys // unit % count]
            for flow, count, unit in zip(side.flows, counts, radix, strict=True)
        ]
    )
    sizes = actions.prod(axis=0)
    rows = float((sizes / actions * (actions > 1)).sum())
    return Outline(keys, radix, sizes, rows) if sizes.sum() <= most else None


def polytope(side: Side, cells: Outline) -> Polytope:
    """Build the polytope of `side` from its `cells`."""
    first_sequence = offsets([flow.edges for flow in side.flows])
    tables = []
    for flow, start in zip(side.flows, first_sequence, strict=False):
        action = flow.link_edge - np.r_[0, flow.first_edge][flow.edge_decision[flow.link_edge] + 1]
        earlier = flow.edge_decision[flow.link_edge] + 1
        table = np.column_stack((flow.first_edge[:-1] + start, flow.actions, earlier, action))
        tables += [np.array([[start, 1, 0, 0]]), table]
    first_decision = offsets([flow.decisions + 1 for flow in side.flows]).astype(np.int64)
    first_column = offsets(cells.sizes.astype(np.int64)).astype(np.int64)
    decisions = np.vstack(tables).astype(np.int64)
    rows, leads, own, above, rest = _fill(
        cells.keys, cells.radix, first_column, first_decision, decisions
    )
    alone, parent = np.zeros((2, first_sequence[-1]), np.int32)
    for member in range(side.members):
        lone = np.flatnonzero(rest[member] == 0)
        alone[own[member, lone]] = lone
        parent[own[member, lone]] = own[member, above[member, lone]]
    first_action = np.repeat(decisions[:, 0], decisions[:, 1])
    terms = np.zeros(side.terms, np.int64)
    for flow, played in zip(side.flows, side.sequences, strict=True):
        decision = flow.edge_decision[played] + 1
        terms = terms * np.r_[1, flow.actions][decision] + played
        terms -= np.r_[0, flow.first_edge][decision]
    terms += first_column[np.searchsorted(cells.keys, _keys(side, cells.radix))]
    rows.flags.writeable = leads.flags.writeable = False
    return Polytope(
        rows, leads, *map(frozen, (own, above, rest, parent, first_action, alone, terms))
    )


def _keys(side: Side, radix: Longs) -> Longs:
    members = zip(side.flows, side.sequences, strict=True)
    return radix @ np.array([flow.edge_decision[played] + 1 for flow, played in members], np.int64)


def _alone(count: int, unit: int) -> Longs:
    return np.arange(count) * unit


@kernel
def _fill(
    keys: Longs, radix: Longs, first_column: Longs, first_decision: Longs, decisions: Longs
) -> tuple[Indices, np.ndarray, Ints, Ints, Ints]:
    """Return the polytope's `rows`, `leads`, `own`, `above` and `rest`.

    `keys` [cells] must ascend and include every cell that leads to one. `decisions` [decisions, 4]
    has each one's first sequence, its size, and the decision and action before it.
    """
    members, size = len(radix), first_column[-1]
    own = np.empty((members, size), np.int32)
    above, rest = np.empty((members, size), np.int32), np.empty((members, size), np.int32)
    rows, leads = (
        np.empty((members * size, ROW_WIDTH), np.uint32),
        np.empty(members * size, np.uint8),
    )
    decision, count = np.empty(members, np.int64), 0
    for cell in range(len(keys)):
        left = keys[cell]
        for member in range(members):
            decision[member], left = left // radix[member], left % radix[member]
        first = first_column[cell]
        stride = width = first_column[cell + 1] - first
        for member in range(members):
            table = first_decision[member] + decision[member]
            actions, earlier = decisions[table, 1], decisions[table, 2]
            stride //= actions
            key = keys[cell] + (earlier - decision[member]) * radix[member]
            source = first_column[np.searchsorted(keys, key)] + decisions[table, 3] * stride
            skip = decisions[first_decision[member] + earlier, 1] * stride
            lead = 0  # the members who, deciding first, leave this one the cell's last to decide
            for step in range(1, members + 1):
                lead |= 1 << (member + step) % members
                if decision[(member + step) % members]:
                    break
            for outer in range(width // (actions * stride)):
                for inner in range(stride):
                    head = first + outer * actions * stride + inner
                    parent = source + outer * skip + inner
                    for action in range(actions):
                        column = head + action * stride
                        own[member, column] = decisions[table, 0] + action
                        above[member, column] = parent
                        rest[member, column] = rest[member, parent] if decision[member] else column
                    if decision[member]:
                        rows[count, 0], rows[count, 1] = parent, head
                        rows[count, 2], rows[count, 3], leads[count] = stride, actions, lead
                        count += 1
    return rows[:count].copy(), leads[:count].copy(), own, above, rest


@kernel
def tree_losses(polytope: Polytope, values: Floats, lead: int) -> tuple[float, Floats]:
    """Return the most that `values` [columns] earns on one tree of rows.

    That bounds what it earns on the polytope.

    It also returns, for each of member `lead`'s [sequences], how much less a plan that plays it
    must earn.
    """
    rows, leads, best = polytope.rows, polytope.leads, values.copy()
    for row in range(len(rows) - 1, -1, -1):
        if leads[row] >> lead & 1:
            most = -np.inf
            for action in range(rows[row, 3]):
                most = max(most, best[rows[row, 1] + np.uint32(action) * rows[row, 2]])
            best[rows[row, 0]] += most
    parent, alone = polytope.parent, polytope.alone
    losses = np.zeros(len(parent))
    for row in range(len(rows)):
        if polytope.rest[lead, rows[row, 1]] == 0:
            first, most = polytope.own[lead, rows[row, 1]], -np.inf
            for sequence in range(first, first + rows[row, 3]):
                most = max(most, best[alone[sequence]])
            for sequence in range(first, first + rows[row, 3]):
                losses[sequence] = losses[parent[sequence]] + (most - best[alone[sequence]])
    return best[0], losses
