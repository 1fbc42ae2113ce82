"""The orders in which a team's decisions can be taken, and what each would cost.

Any order that keeps each member's own is exact. The order of play suits members who see each other
move. Where one member has few plans, it is far cheaper to settle all of theirs first: the last
member's types then no longer depend on one another.
"""

import numpy as np

from algorithms.model.terms import Side
from algorithms.oracles.belief_dag.dag import BeliefDag
from algorithms.oracles.belief_dag.public_states import PublicStates, public_states
from algorithms.oracles.exact.subset.program import SubsetProgram
from games.arrays import offsets
from games.flow import Flow
from games.kernel import kernel

_CHEAP = 0.01  # of work: a subset program this quick is not worth rearranging
_MOST_BITS = 200  # of a count of prescriptions, so that it does not overflow


def arrangements(side: Side, reorder: bool = True) -> list[SubsetProgram]:
    """Return the subset program for each order that is worth trying, the cheapest first."""
    programs = [SubsetProgram.of(public_states(side))]
    layout = programs[0].whole
    bits = [plan_bits(flow) for flow in side.flows]
    others, steps = sum(bits) - max(bits), layout.steps.sum()
    if reorder and programs[0].work(layout) > _CHEAP and others < np.log2(steps):
        last = [int(member == np.argmax(bits)) for member in range(side.members)]
        programs.append(SubsetProgram.of(public_states(side, last)))
    return sorted(programs, key=lambda program: program.whole.steps.sum())


def whole_work(dag: BeliefDag) -> float | None:
    """Estimate the most work that the whole DAG takes; None if hidden moves make that unknowable.

    It supposes that any of a state's types can be live together, which two moves of one
    information set cannot.
    """
    states = dag.states
    if _hides_moves(states):
        return None
    state = np.repeat(np.arange(len(states.actor)), np.diff(states.first_type))
    member = np.searchsorted(states.first_sequence, states.type_sequence, "right") - 1
    moved = states.parent_sequence[states.type_sequence] != states.type_sequence
    bits = np.bincount(state, moved & (member != states.actor[state]))
    waiting = states.parent_sequence[states.slot_type] != states.slot_type
    choices = np.r_[0, np.cumsum(np.log2(np.diff(states.first_move) + waiting))]
    bits += np.diff(choices[states.first_slot])
    return float(np.exp2(np.minimum(bits, _MOST_BITS)) @ dag.edge_work)


def _hides_moves(states: PublicStates) -> bool:
    """Whether two actions of one information set are types of one state."""
    first_action = np.arange(len(states.parent_sequence))
    firsts = np.repeat(states.move_sequence[states.first_move[:-1]], np.diff(states.first_move))
    first_action[states.move_sequence[states.decides]] = firsts[states.decides]
    repeats = np.diff(first_action[states.type_sequence]) == 0
    repeats[offsets(np.diff(states.first_type))[1:-1] - 1] = False
    return bool(repeats.any())


@kernel
def plan_bits(flow: Flow) -> float:
    """Return the logarithm, in base 2, of the number of a member's pure plans.

    Going from the last decision to the first, `bits` [edges] counts the plans below each edge.
    """
    bits = np.zeros(flow.first_edge[-1])
    for decision in range(len(flow.first_edge) - 2, -1, -1):
        total = -np.inf
        for edge in range(flow.first_edge[decision], flow.first_edge[decision + 1]):
            total = max(total, bits[edge]) + np.log2(1 + 2.0 ** -abs(total - bits[edge]))
        bits[flow.link_edge[decision]] += total
    return bits[0]
