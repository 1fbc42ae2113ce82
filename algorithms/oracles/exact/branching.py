"""A pair's exact best response, by branch and bound over one member's plans.

Once one member's plan is fixed, the other's best response takes one pass. While some of it is still
open, letting the first member choose there separately for each of the partner's sequences can only
help them, which gives the bound. This suits a member with few plans, whatever the partner has.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.numerics import costs
from algorithms.oracles.exact.arrangement import plan_bits
from algorithms.oracles.pricing import Pricing
from algorithms.runtime.context import Context
from games.arrays import Bools, Floats, Longs
from games.flow import Flow
from games.kernel import kernel

_MOST_BITS = 64  # the search is hopeless if the first member has over 2 to this power of plans
_MOST_ENTRIES = 2e7  # of the table of both members' sequences


class _Search(NamedTuple):
    """The state of a depth-first search. A level decides one of the first member's decisions."""

    change: Floats  # [edges, partner's edges]: what choosing an edge does to the partner's utility
    utility: Floats  # [levels, partner's edges]
    decision: Longs  # [levels]; the last entry is the present level
    bound: Floats  # [edges]: of each choice not yet tried, on the present path
    chosen: Bools  # [edges]
    best: Floats  # [edges]: the best plan so far, with its value in place of the root's flow


class Branching:
    """The search for one team. It `applies` to a pair in which one member has few plans."""

    def __init__(self, side: Side, context: Context) -> None:
        self._side, self._context = side, context
        bits = [plan_bits(flow) for flow in side.flows]
        self._first = first = int(np.argmin(bits))
        self._flows = side.flows[first], side.flows[1 - first]
        # The work of bounding one choice.
        self._each = costs.SPARSE_ENTRY * self._flows[1].edges + 2 * costs.GRAPH_EDGE
        entries = self._flows[0].edges * self._flows[1].edges
        self.applies = (
            side.members == 2 and 0 < bits[first] <= _MOST_BITS and entries <= _MOST_ENTRIES
        )
        self.work = 0.0  # of the last search

    def price(self, objective: Floats, target: float, work: float) -> Pricing[JointPlan] | float:
        """Return the best plan and its value or, if `work` is too little, infinity."""
        (own, partner), first = self._flows, self._first
        table = np.zeros((own.edges, partner.edges))
        table[self._side.sequences[first], self._side.sequences[1 - first]] = objective
        search = _Search(
            table,
            np.empty((own.decisions + 2, partner.edges)),
            np.full(own.decisions + 3, -1),
            np.empty(own.edges),
            np.zeros(own.edges, np.bool_),
            np.full(own.edges, -np.inf),
        )
        _start(own, search)
        self.work, batch = own.edges * self._each, math.ceil(costs.SLICE / self._each)
        while search.decision[-1] >= 0 and self.work < work:
            if self._context.reason_to_stop():
                break
            steps = int(min(batch, (work - self.work) / self._each + 1))
            self.work += self._each * _branch(own, partner, search, steps)
        if search.decision[-1] >= 0:
            return math.inf
        plan = [search.best.copy()] * 2
        value, plan[0][0] = float(search.best[0]), 1.0
        plan[1 - first] = partner.best_response(self._side.utility(objective, plan, 1 - first))[1]
        return Pricing([tuple(plan)], value)


@kernel
def _start(own: Flow, search: _Search) -> None:
    """Turn the payoffs in `change` into each edge's loss against its decision's best.

    Afterwards row 0 holds the partner's utility when the first member chooses freely for each of
    the partner's sequences, and adding a chosen edge's row can only lower it.
    """
    change, columns = search.change, search.change.shape[1]
    for decision in range(len(own.first_edge) - 2, -1, -1):
        edges = range(own.first_edge[decision], own.first_edge[decision + 1])
        for column in range(columns):
            most = -np.inf
            for edge in edges:
                most = max(most, change[edge, column])
            for edge in edges:
                change[edge, column] -= most
            change[own.link_edge[decision], column] += most
    for column in range(columns):
        search.utility[0, column] = 0.0
    # Level 0 is a decision whose only edge is the root.
    search.bound[0], search.decision[-1] = np.inf, 0


@kernel
def _branch(own: Flow, partner: Flow, search: _Search, steps: int) -> int:
    """Go on for about so many bounds, and return their number. Level -1 is the end.

    Invariant: every plan not yet ruled out is below a choice on the present path whose `bound`
    is above the best plan's value.
    """
    change, utility, decided, bound, chosen, best = search
    first_edge, parent = own.first_edge, own.link_edge
    their_first, their_parent = partner.first_edge, partner.link_edge
    level, done, value = decided[-1], 0, np.empty(change.shape[1])
    while level >= 0 and done < steps:
        decision, pick = decided[level], -1
        for edge in range(first_edge[decision], first_edge[decision + 1]) if level else range(1):
            chosen[edge] = False
            if bound[edge] > best[0] and (pick < 0 or bound[edge] > bound[pick]):
                pick = edge
        if pick < 0:
            level -= 1
            continue
        earned, bound[pick], chosen[pick] = bound[pick], -np.inf, True
        decision += 1
        while decision < len(parent) and not chosen[parent[decision]]:
            decision += 1
        if decision == len(parent):
            for edge in range(len(best)):
                best[edge] = chosen[edge]
            best[0] = earned
            continue
        level += 1
        decided[level] = decision
        for column in range(len(value)):
            utility[level, column] = utility[level - 1, column] + change[pick, column]
        for edge in range(first_edge[decision], first_edge[decision + 1]):
            for column in range(len(value)):
                value[column] = utility[level, column] + change[edge, column]
            for theirs in range(len(their_parent) - 1, -1, -1):
                most = -np.inf
                for at in range(np.uint32(their_first[theirs]), np.uint32(their_first[theirs + 1])):
                    most = max(most, value[at])
                value[np.uint32(their_parent[theirs])] += most
            bound[edge], done = value[0], done + 1
    decided[-1] = level
    return done
