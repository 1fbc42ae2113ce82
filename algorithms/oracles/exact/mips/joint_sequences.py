"""Sets of a team's joint sequences: the coordinates of a correlation plan.

A correlation plan gives, for each joint sequence, the probability that every member plays their
part of it (von Stengel and Forges 2008). The papers' programs differ in which ones they keep.
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from algorithms.model.terms import Side
from algorithms.model.triangle_free import connected
from algorithms.runtime.context import Context
from games.arrays import Bools, Longs, distinct_columns
from games.flow import Flow

_BYTES_PER_PAIR = 400  # to sort the pairs and build their rows


class JointSequences:
    """The terms, each member's sequences alone, and the `extra` [members, any] joint sequences.

    They are sorted, so the one in which nobody has moved comes first.
    """

    def __init__(self, side: Side, *extra: np.ndarray) -> None:
        alone = [
            replaced(np.zeros((side.members, flow.edges), np.int32), member, np.arange(flow.edges))
            for member, flow in enumerate(side.flows)
        ]
        self.side = side
        self.sequences, index = distinct_columns(list(np.hstack([side.sequences, *alone, *extra])))
        ends = np.cumsum([side.terms, *(flow.edges for flow in side.flows)])
        # Where to find the terms, and each member's own realization plan.
        self.terms, *self.marginals = np.split(index, ends)[:-1]

    def __len__(self) -> int:
        return self.sequences.shape[1]

    @property
    def shared(self) -> Bools:
        """Whether each is a true product: more than one member has moved in it."""
        return np.count_nonzero(self.sequences, axis=0) > 1

    def find(self, sequences: np.ndarray) -> Longs:
        """Return the index of each column of `sequences` [members, any], or -1 if it is absent."""
        distinct, rank = distinct_columns(list(np.hstack([self.sequences, sequences])))
        index = np.full(distinct.shape[1], -1)
        index[rank[: len(self)]] = np.arange(len(self))
        return index[rank[len(self) :]]

    def factors(self, products: Longs) -> list[Longs]:
        """Return, for each member, the index of their own part of each of the `products`."""
        return [
            own[row] for own, row in zip(self.marginals, self.sequences[:, products], strict=True)
        ]

    def halves(self, products: Longs) -> list[Longs]:
        """Return the `products` as two factors: the first mover's part, and the others'."""
        whole = self.sequences[:, products]
        rest = _without_first(whole)
        return [self.find(whole - rest), self.find(rest)]

    def conservation(self, splitting: Bools | None = None) -> csr_array:
        """Return the rows `C` of mass conservation, `C @ plan = 0` (Farina et al. 2021).

        Each divides a joint sequence's mass among one member's actions at one decision, wherever
        all the joint sequences involved are present. `splitting` [members, joint sequences] keeps
        only the rows in which that member's action leads to that joint sequence.
        """
        moved = self.sequences > 0 if splitting is None else (self.sequences > 0) & splitting
        return csr_array(
            vstack([self._rows(m, np.flatnonzero(row)) for m, row in enumerate(moved)])
        )

    def _rows(self, member: int, children: Longs) -> csr_array:
        flow, outcomes = self.side.flows[member], self.sequences[:, children]
        choices, row = distinct_columns(
            list(replaced(outcomes, member, flow.edge_decision[outcomes[member]]))
        )
        decision, count = choices[member], choices.shape[1]
        parent = self.find(replaced(choices, member, flow.link_edge[decision]))
        whole = (parent >= 0) & (np.bincount(row, minlength=count) == flow.actions[decision])
        signs = np.r_[np.ones(len(row)), -np.ones(count)]
        places = np.r_[row, np.arange(count)], np.r_[children, np.maximum(parent, 0)]
        return csr_array((signs, places), shape=(count, len(self)))[np.flatnonzero(whole)]


def at_nodes(side: Side) -> JointSequences:
    """Return the joint sequences at the tree's nodes (Zhang, An and Zeng 2024, section 3.2)."""
    return JointSequences(side, _histories(side, side.sequences))


def with_partial_products(side: Side) -> JointSequences:
    """Return those at the nodes, and the partial products of a recursive McCormick expansion."""
    levels = [_histories(side, side.sequences)]
    for _ in range(side.members - 2):
        levels.append(_histories(side, _without_first(levels[-1])))
    return JointSequences(side, *levels)


def relevant_pairs(side: Side, context: Context) -> JointSequences:
    """Return two members' sequences at connected decisions (Farina et al. 2021, section 2)."""
    links = connected(side.flows, side.sequences)
    first, second = side.flows
    context.reserve(_BYTES_PER_PAIR * float(first.actions @ (links @ second.actions.astype(float))))
    pairs = links[first.edge_decision[1:]][:, second.edge_decision[1:]]
    return JointSequences(side, np.array(pairs.nonzero()) + 1)


def last_mover(side: Side, sequences: np.ndarray) -> Bools:
    """Return which member [members, columns] moved last in each column of `sequences`.

    Where the turn order varies, decisions are taken to come in order of their least depth.
    """
    depths = [
        np.r_[depth, -1][flow.edge_decision[own]]
        for depth, flow, own in zip(side.depths, side.flows, sequences, strict=True)
    ]
    return np.arange(side.members)[:, None] == np.argmax(depths, axis=0)


def _histories(side: Side, sequences: np.ndarray) -> np.ndarray:
    """`sequences`, those on the way to them, and those that another action would have made."""
    found = [sequences]
    while sequences.any():
        parents = []
        for member, latest in enumerate(last_mover(side, sequences) & (sequences > 0)):
            flow, children = side.flows[member], sequences[:, latest]
            decision = flow.edge_decision[children[member]]
            parents.append(replaced(children, member, flow.link_edge[decision]))
            found.append(alternatives(flow, children, member, decision))
        sequences = distinct_columns(list(np.hstack(parents)))[0]
        found.append(sequences)
    return distinct_columns(list(np.hstack(found)))[0]


def alternatives(flow: Flow, sequences: np.ndarray, member: int, decision: Longs) -> np.ndarray:
    """Return each column of `sequences` with each action of `member` at its `decision`."""
    counts = flow.actions[decision]
    shift = flow.first_edge[decision] - (np.cumsum(counts) - counts)
    edges = np.repeat(shift, counts) + np.arange(counts.sum())
    return replaced(np.repeat(sequences, counts, axis=1), member, edges)


def replaced(sequences: np.ndarray, member: int, own: np.ndarray) -> np.ndarray:
    """Return a copy of `sequences` [members, any] in which `member` plays `own`."""
    changed = sequences.copy()
    changed[member] = own
    return changed


def _without_first(sequences: np.ndarray) -> np.ndarray:
    return np.where(np.cumsum(sequences > 0, axis=0) > 1, sequences, 0)
