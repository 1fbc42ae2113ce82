"""The joint sequences of a correlation plan, for a team of any size."""

import numpy as np

from algorithms.model.terms import Side
from algorithms.oracles.exact.mips.joint_sequences import JointSequences, alternatives, replaced
from algorithms.runtime.context import Context
from games.arrays import distinct_columns

_BYTES_PER_ENTRY = 100  # to sort the joint sequences and build their rows


def relevant(team: Side, context: Context) -> JointSequences:
    """Return the relevant joint sequences (Zhang, An and Subrahmanian 2022, eq. 6).

    These are the ones whose information sets lie on one path. With each come those in which any one
    member plays another action there, or stops before it.
    """
    sequences = team.sequences
    for member, flow in enumerate(team.flows):
        found, level = [sequences], sequences
        while (level := level[:, level[member] > 0]).size:
            context.check()
            decision = flow.edge_decision[level[member]]
            context.reserve(_BYTES_PER_ENTRY * team.members * int(flow.actions[decision].sum()))
            found.append(alternatives(flow, level, member, decision))
            level = distinct_columns(list(replaced(level, member, flow.link_edge[decision])))[0]
            found.append(level)
        sequences = distinct_columns(list(np.hstack(found)))[0]
    return JointSequences(team, sequences)
