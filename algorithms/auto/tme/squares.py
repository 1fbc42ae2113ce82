"""Tighten the bound from a clone by products that are squares.

A member and their clone play the same plan. So the square of a linear form in the sequences of one
information set is linear in the correlation plan, and is not negative, even when it is multiplied
by the others' sequences. No product of facets implies that. It closes the signalling game, where
the receiver's two guesses must have probabilities whose product is at most 1/4.
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from algorithms.auto.tme.tolerances import RESOLUTION
from algorithms.oracles.exact.mips.joint_sequences import JointSequences
from games.arrays import Floats, distinct_columns


class Squares:
    """The matrices, over an action of `member` and one of the clone, that must be semidefinite.

    There is one for each of the member's information sets and each joint sequence of the others.
    The clone is the last player of `joint`.
    """

    def __init__(self, joint: JointSequences, member: int) -> None:
        flow, sequences = joint.side.flows[member], joint.sequences
        decision = flow.edge_decision[sequences[member]]
        same = np.flatnonzero((decision >= 0) & (decision == flow.edge_decision[sequences[-1]]))
        self._columns = len(joint)
        self._matrices = []  # for each number of actions, joint sequences [any, actions, actions]
        for count in np.unique(flow.actions).tolist():
            own = same[flow.actions[decision[same]] == count]
            others = np.delete(sequences[:-1, own], member, axis=0)
            keys, matrix = distinct_columns([decision[own], *others])
            row, column = sequences[[member, -1]][:, own] - flow.first_edge[decision[own]]
            places = np.full((keys.shape[1], count, count), -1)
            places[matrix, row, column] = own
            self._matrices.append(places[(places >= 0).all(axis=(1, 2))])

    def violated(self, plan: Floats) -> csr_array:
        """Return each matrix's most negative square in `plan`, as rows [any, joint sequences]."""
        blocks = []
        for places in self._matrices:
            values, vectors = np.linalg.eigh(plan[places])
            negative = values[:, 0] < -RESOLUTION
            # With few binary digits the products are exact, so each row is exactly a square.
            form = np.round(vectors[negative, :, 0] * 2**14) / 2**14
            squares = form[:, :, None] * form[:, None, :]
            rows = np.arange(len(form)).repeat(places.shape[1] ** 2)
            entries = squares.ravel(), (rows, places[negative].ravel())
            blocks.append(csr_array(entries, shape=(len(form), self._columns)))
        return csr_array(vstack(blocks))
