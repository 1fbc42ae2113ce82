"""Local search for a good joint plan: members best-respond in turn until none can improve."""

from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.numerics import costs
from algorithms.runtime import parallel
from algorithms.runtime.pool import InlinePool, Pool, is_spread
from games.arrays import Floats, Ints, frozen, offsets
from games.flow import back_up_best
from games.kernel import kernel

# A tremble is the share of each choice that is made at random.
TREMBLE = 1e-4  # the least first tremble of a start; a smaller regret counts as a tie
LAST_TREMBLE = 1e-7  # gives information sets that the partners avoid a sensible action
KEPT_PLANS = 5  # the most plans that a heuristic search hands on
_MAX_ROUNDS = 30  # of best responses by every member, from one start


class SequenceForms(NamedTuple):
    """The members' sequence forms end to end, with sequences numbered across them."""

    first_sequence: Ints  # [members + 1]
    first_infoset: Ints  # [members + 1]
    infosets: Ints  # [infosets, 3]: parent sequence, first action, end of the actions
    sequences: Ints  # [members, terms]


class LocalSearch:
    """Alternating best responses of a side's members.

    Its values are attained, and are never bounds on the best response.
    """

    def __init__(self, side: Side, pool: Pool, rng: np.random.Generator) -> None:
        first = offsets([flow.edges for flow in side.flows])
        infosets = [
            np.column_stack((flow.link_edge, flow.first_edge[:-1], flow.first_edge[1:])) + start
            for flow, start in zip(side.flows, first, strict=False)
        ]
        self.forms = SequenceForms(
            frozen(first),
            frozen(offsets([flow.decisions for flow in side.flows])),
            frozen(np.concatenate(infosets)),
            frozen(side.sequences + first[:-1, None]),
        )
        # The work of one start: at least two rounds, in which each member reads every factor.
        self.work = 2 * costs.SPARSE_ENTRY * side.members * (side.members + 1) * side.terms
        self._side = side
        self._pool = pool
        self._rng = rng

    def for_task(self, rng: np.random.Generator) -> "LocalSearch":
        """Return the same search with no pool and its own `rng`, for use in a task."""
        search = copy(self)
        search._pool, search._rng = InlinePool(), rng
        return search

    def improve(self, objective: Floats, starts: Floats) -> tuple[Floats, Floats]:
        """Return the values and pure plans of local optima, best first and each value once.

        Starts and plans are rows over the sequences of all members. A start weighs each
        information set's actions, and plays uniformly where it gives them no weight.
        """
        count, members = len(starts), len(self.forms.sequences)
        plans = np.ascontiguousarray(starts)
        plans[:, self.forms.first_sequence[:-1]] = 1.0
        trembles = TREMBLE ** self._rng.random(count)
        leaders = self._rng.integers(members, size=count)
        sent = is_spread(self._pool) and count * self.work > 2 * costs.POOL_TASK
        tasks = min(count, self._pool.workers if sent else parallel.parts(count * self.work, count))
        parts = (np.array_split(array, tasks) for array in (plans, trembles, leaders))
        jobs = [(objective, rows, size, first) for rows, size, first in zip(*parts, strict=True)]
        if sent:
            results = self._pool.map(_search, self.forms, jobs)
        else:
            results = parallel.each(partial(_search, self.forms), jobs)
        values, plans = (np.concatenate(part) for part in zip(*results, strict=True))
        best = np.unique(-values, return_index=True)[1]
        return values[best], plans[best]

    def regrets(self, objective: Floats, plan: Floats) -> Floats:
        """Return each action's regret [sequences], when the partners follow `plan` [sequences].

        Each is a share of what is at stake at its information set, however rarely that is reached.
        """
        side, trembling = self._side, np.empty(len(plan))
        for member in range(side.members):
            add_trembles(self.forms, member, plan, LAST_TREMBLE, trembling)
        partners, regrets = self.joint_plan(trembling), []
        for member, flow in enumerate(side.flows):
            value, stake = (side.utility(c, partners, member) for c in (objective, abs(objective)))
            choice = back_up_best(flow, value)
            back_up_best(flow, stake)
            starts, infoset = np.r_[0, flow.first_edge[:-1]], flow.edge_decision + 1
            best, most = (np.maximum.reduceat(array, starts)[infoset] for array in (value, stake))
            regret = np.divide(best - value, most, out=np.ones(flow.edges), where=most > 0)
            choice[0] = 1.0
            regrets.append(np.where(choice > 0, 0.0, regret + TREMBLE))
        return np.concatenate(regrets)

    def joint_plan(self, plan: Floats) -> JointPlan:
        """Split `plan` [sequences of all members] into each member's realization plan."""
        return tuple(np.split(plan, self.forms.first_sequence[1:-1]))


def _search(
    forms: SequenceForms, job: tuple[Floats, Floats, Floats, np.ndarray]
) -> tuple[Floats, Floats]:
    objective, plans, trembles, leaders = job
    plans = plans.copy()
    return alternate(forms, objective, plans, trembles, leaders), plans


@kernel
def alternate(
    forms: SequenceForms, objective: Floats, plans: Floats, trembles: Floats, leaders: np.ndarray
) -> Floats:
    """Improve each row of `plans` [starts, sequences] in place, and return their values.

    Members respond to trembling partners, so that they choose well where the partners' present
    plans never lead, and a partner can then profit from going there.
    """
    members, terms = forms.sequences.shape
    values, trembling = np.empty(len(plans)), np.empty(plans.shape[1])
    utility, gain = np.empty(len(trembling)), np.empty(terms)
    for start in range(len(plans)):
        plan, unchanged = plans[start], 0
        for member in range(members):
            add_trembles(forms, member, plan, trembles[start], trembling)
        for turn in range(_MAX_ROUNDS * members):
            member = (leaders[start] + turn) % members
            term_gains(forms, member, objective, trembling, gain)
            for sequence in range(forms.first_sequence[member], forms.first_sequence[member + 1]):
                utility[sequence] = 0.0
            for term in range(terms):
                utility[np.uint32(forms.sequences[member, term])] += gain[term]
            unchanged = 0 if _respond(forms, member, utility, plan) else unchanged + 1
            add_trembles(forms, member, plan, LAST_TREMBLE, trembling)
            if unchanged >= members and turn >= 2 * members - 2:
                break
        values[start] = 0.0
        for term in range(terms):
            reach = objective[term]
            for member in range(members):
                reach *= plan[np.uint32(forms.sequences[member, term])]
            values[start] += reach
    return values


@kernel
def term_gains(
    forms: SequenceForms, member: int, objective: Floats, flows: Floats, gain: Floats
) -> None:
    """Write to `gain` [terms] what each term earns if `member` plays it.

    The others play their parts of `flows` [sequences].
    """
    members, terms = forms.sequences.shape
    for term in range(terms):
        gain[term] = objective[term]
    for other in range(members):
        for term in range(terms if other != member else 0):
            gain[term] *= flows[np.uint32(forms.sequences[other, term])]


@kernel
def _respond(forms: SequenceForms, member: int, utility: Floats, plan: Floats) -> bool:
    """Make `member`'s part of `plan` [sequences] a pure best response; say if it changed.

    `utility` [sequences] is overwritten with the best value of each sequence's subtree.
    """
    first, last = forms.first_infoset[member], forms.first_infoset[member + 1]
    choice, changed = np.empty(last - first, np.int64), False
    for infoset in range(last - 1, first - 1, -1):
        best = forms.infosets[infoset, 1]
        for action in range(best + 1, forms.infosets[infoset, 2]):
            if utility[action] > utility[best]:
                best = action
        choice[infoset - first] = best
        utility[forms.infosets[infoset, 0]] += utility[best]
    for infoset in range(first, last):
        for action in range(forms.infosets[infoset, 1], forms.infosets[infoset, 2]):
            flow = plan[forms.infosets[infoset, 0]] if action == choice[infoset - first] else 0.0
            changed |= plan[action] != flow
            plan[action] = flow
    return changed


@kernel
def add_trembles(
    forms: SequenceForms, member: int, plan: Floats, tremble: float, trembling: Floats
) -> None:
    """Write `member`'s realization plan to `trembling` [sequences], with a share `tremble` random.

    `plan` [sequences] weighs each information set's actions, and is uniform where all are 0.
    """
    trembling[forms.first_sequence[member]] = 1.0
    for infoset in range(forms.first_infoset[member], forms.first_infoset[member + 1]):
        parent, start, stop = (
            forms.infosets[infoset, 0],
            forms.infosets[infoset, 1],
            forms.infosets[infoset, 2],
        )
        total = 0.0
        for action in range(start, stop):
            total += plan[action]
        for action in range(start, stop):
            share = plan[action] / total if total > 0 else 1.0 / (stop - start)
            trembling[action] = trembling[parent] * (
                (1 - tremble) * share + tremble / (stop - start)
            )
