"""A bound on the TME from showing the opponent a second, independent draw of one member's plan.

Against independent members that tells the opponent nothing. But a relaxation lets the members
correlate, and the *clone* must then be correlated just as its original is, so the opponent can
learn from it what the partners have agreed. This is the second level of the hierarchy of Sherali
and Adams, on the opponent's rows alone. It closes the games whose TMECor rests on a secret code,
where a continuum of strategies is optimal and branching gets nowhere.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from algorithms.auto.tme.squares import Squares
from algorithms.model.terms import TermGame
from algorithms.numerics.lp.mip import Builder
from algorithms.numerics.lp.mip_highs import Relaxation
from algorithms.oracles.exact.mips.joint_sequences import JointSequences
from algorithms.runtime.context import Context
from algorithms.tme.relevant import relevant

_BYTES_PER_COLUMN = 4000  # of the LP, here and in HiGHS
# An LP with so few columns takes milliseconds, and is solved this often with more and more squares.
_FEW_COLUMNS, _ROUNDS = 1000, 20


def cloned_bound(game: TermGame, member: int, context: Context, cutoff: float = -np.inf) -> float:
    """Bound the TME in scaled units by a clone of `member`; infinite if the LP is not solved.

    A small LP is tightened by squares, until its bound is at most `cutoff`.
    """
    team, (opponent,) = game.team, game.opponent.flows
    flow, own = team.flows[member], relevant(team, context).sequences
    if _BYTES_PER_COLUMN * own.shape[1] * flow.edges > context.bytes_left:
        return np.inf

    def cloned(sequences: np.ndarray) -> np.ndarray:
        """Pair each column of `sequences` with each sequence of the clone, which varies slowest."""
        clone = np.repeat(np.arange(flow.edges), sequences.shape[1])
        return np.vstack((np.tile(sequences, flow.edges), clone))

    larger = replace(
        team,
        players=(*team.players, -1),
        flows=(*team.flows, flow),
        sequences=cloned(team.sequences),
    )
    joint, builder = JointSequences(larger, cloned(own)), Builder()
    plan = builder.add_columns(len(joint))
    builder.add_rows(0.0, 0.0, (joint.conservation(), plan))
    swapped = joint.sequences.copy()
    swapped[[member, -1]] = swapped[[-1, member]]
    twin = joint.find(swapped)
    pairs = np.flatnonzero(twin > np.arange(len(twin)))
    builder.add_sums(0.0, 0.0, (1.0, plan[pairs]), (-1.0, plan[twin[pairs]]))
    # The opponent's values, each times each of the clone's sequences, divide as its flow does.
    most, each = float(abs(game.payoff).sum()), eye_array(flow.edges)
    values = builder.add_columns(flow.edges * (opponent.decisions + 1), -most, most)
    dividing = kron(csr_array(flow.constraints()[1:]), eye_array(opponent.decisions + 1))
    builder.add_rows(0.0, 0.0, (dividing, values))
    replies = kron(each, opponent.constraints().T), values
    builder.add_rows(-np.inf, 0.0, replies, (kron(each, -game.payoff.T), plan[joint.terms]))
    cost = (np.arange(builder.columns) == values[0]).astype(float)
    squares, bound = Squares(joint, member), np.inf
    for _ in range(_ROUNDS if builder.columns <= _FEW_COLUMNS else 1):
        found = Relaxation(builder.build().fixed([plan[0]], 1.0)).maximise(cost, context)
        bound = min(bound, found.bound)
        if bound <= cutoff or not found.solutions:
            break
        if not (rows := squares.violated(found.solutions[0][plan])).nnz:
            break
        builder.add_rows(0.0, np.inf, (rows, plan))
    return bound
