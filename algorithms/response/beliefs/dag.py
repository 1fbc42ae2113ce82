"""The team belief DAG (Zhang, Farina and Sandholm 2022), whole or restricted to some plans.

A *belief* is what the team commonly knows: a public state and the types still possible there. An
edge is a *prescription*, an action for each of the acting member's types. Flows through the whole
DAG are exactly the team's coordinated strategies.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from algorithms.model.strategy import PURE, JointPlan, Strategy
from algorithms.model.terms import Side
from algorithms.numerics.graph import Graph, grouped
from algorithms.response.beliefs.public_states import PublicStates, public_states
from algorithms.response.beliefs.store import Rows, add_edges, prescriptions
from algorithms.running.context import Context
from games.arrays import Bools, Floats, Ints, Longs, gather_runs, offsets, totals
from games.flow import Flow
from games.kernel import kernel

# Given the table of beliefs and some of its rows, a prescription [rows, slots] for each.
Policy = Callable[[Rows, Ints], Ints]

_BATCH = 1 << 14  # prescriptions between checks of the run's limits
_NEGLIGIBLE = 1e-15  # flow below this is rounding error


class BeliefDag:
    """Beliefs and edges keep their numbers as the DAG grows. Belief 0 is the root."""

    def __init__(self, side: Side, context: Context, states: PublicStates | None = None) -> None:
        self.side = side
        self.states = states = states or public_states(side)
        self._context = context
        self.edges = Rows.empty(interned=True)
        self.children = Rows.empty(interned=False)
        self.terms = Rows.empty(interned=False)
        root = [0, 1, 0, *states.first_sequence[1:-1]]
        self.beliefs = Rows.empty(interned=True).with_room(1, len(root))
        self.beliefs.data[: len(root)] = root
        self.beliefs.start[1], self.beliefs.used[0] = len(root), 1
        slots = np.diff(states.first_slot)
        self._width = int(slots.max())
        keys = np.r_[0, np.cumsum(2 + slots + np.diff(states.first_type))]
        # The most that one edge at each state can add: its moves, terms, children and their keys.
        self._growth = np.array(
            [
                1 + slots,
                np.diff(states.first_term),
                np.diff(states.first_child),
                np.diff(keys[states.first_child]),
            ]
        )

    @property
    def tables(self) -> tuple[Rows, Rows, Rows, Rows]:
        """All that the DAG holds, which can be saved and put back."""
        return self.beliefs, self.edges, self.children, self.terms

    @tables.setter
    def tables(self, tables: tuple[Rows, Rows, Rows, Rows]) -> None:
        self.beliefs, self.edges, self.children, self.terms = tables

    @property
    def belief_state(self) -> Ints:
        return self.beliefs.data[self.beliefs.starts[:-1]]

    @property
    def edge_belief(self) -> Ints:
        return self.edges.data[self.edges.starts[:-1]]

    def edge_terms(self) -> csr_array:
        """The terms that each edge finishes: [edges, terms]."""
        return _incidence(self.terms, self.side.terms)

    def edge_children(self) -> csr_array:
        """The beliefs that each edge leads to: [edges, beliefs]."""
        return _incidence(self.children, self.beliefs.size)

    def add_plans(self, plans: Sequence[JointPlan]) -> bool:
        """Add every prescription that the plans play (Zhang, An and Zeng 2024, Algorithm 1).

        Says whether any was new. A randomised plan adds every combination of its actions.
        """
        before = self.edges.size
        allowed = np.array([np.concatenate(plan) > 0 for plan in plans])
        frontier = np.arange(len(plans))
        while len(frontier):
            frontier = self._add_level(frontier, allowed)
        return self.edges.size > before

    def add_all(self, bytes_per_entry: int = 0, max_edges: float = np.inf) -> bool:
        """Build the whole DAG, or stop the run when it outgrows the limits.

        `bytes_per_entry` is what the caller will need later for each edge, link and term.
        Gives up, and returns false, on reaching a level that would pass `max_edges`.
        """
        allowed = np.ones((1, len(self.states.parent_sequence)), np.bool_)
        frontier = np.zeros(1, np.int64)
        while len(frontier) and self.edges.size + self._count_edges(frontier) <= max_edges:
            frontier = self._add_level(frontier, allowed, bytes_per_entry)
        return not len(frontier)

    def add_policy(self, policy: Policy, beliefs: Ints) -> None:
        """Follow `policy` from each of `beliefs` to the end."""
        done = np.zeros(0, np.int32)
        while len(beliefs):
            edges = self._add(beliefs, policy(self.beliefs, beliefs))
            done = np.r_[done, beliefs]
            reached = self.children.data[gather_runs(self.children.start, edges)[0]]
            beliefs = np.setdiff1d(reached, done)

    def graph(self) -> Graph:
        """The DAG as it is now. It shares the tables, which only ever grow."""
        beliefs, children, terms = self.beliefs.size, self.children, self.terms
        return Graph(
            grouped(self.belief_state, len(self.states.actor))[1],
            *grouped(self.edge_belief, beliefs),
            children.starts.astype(np.uint32),
            children.items.view(np.uint32),
            np.empty(0),
            terms.starts.astype(np.uint32),
            terms.items.view(np.uint32),
            self.side.terms,
        )

    def view(self, kept: Bools | None = None) -> "DagView":
        """The DAG as it is now, or only the `kept` edges, among which every child has one."""
        edges = np.arange(self.edges.size) if kept is None else np.flatnonzero(kept)
        belief = self.edge_belief[edges]
        order = np.lexsort((belief, self.belief_state[belief]))
        edges, belief = edges[order], belief[order]
        first = np.flatnonzero(np.diff(belief, prepend=-1))
        decision = np.full(self.beliefs.size, -1)
        decision[belief[first]] = np.arange(len(first))
        links, source = gather_runs(self.children.start, edges)
        flow = Flow.of(
            np.diff(first, append=len(edges)),
            np.r_[0, decision[self.children.data[links]]],
            np.r_[0, source + 1],
        )
        return DagView(self, flow, edges, belief[first])

    def _count_edges(self, beliefs: Longs) -> float:
        """How many prescriptions the `beliefs` have in all."""
        items, owner = gather_runs(self.beliefs.start, beliefs, skip=2)
        key = self.beliefs.start[beliefs][owner]
        is_slot = items - key - 2 < self.beliefs.data[key + 1]
        choices = np.diff(self.states.first_move)[self.beliefs.data[items[is_slot]]]
        return np.exp2(np.minimum(totals(owner[is_slot], np.log2(choices), 0), 200)).sum()

    def _add_level(self, frontier: Longs, allowed: Bools, bytes_per_entry: int = 0) -> Longs:
        """Add what each row of `allowed` permits at the `frontier`, and return the next one.

        A frontier's entries are `belief * len(allowed) + row`.
        """
        plans = len(allowed)
        moves = np.empty((max(64, _BATCH * 16 // max(16, self._width)), self._width), np.int32)
        beliefs, plan = (part.astype(np.int32) for part in np.divmod(frontier, plans))
        cursor, reached = np.zeros(2, np.int64), []
        while cursor[0] < len(beliefs):
            origin = prescriptions(self.states, self.beliefs, beliefs, plan, allowed, cursor, moves)
            edges = self._add(beliefs[origin], moves)
            if bytes_per_entry:
                entries = self.edges.size + len(self.children.items) + len(self.terms.items)
                self._context.reserve(bytes_per_entry * entries)
            links, source = gather_runs(self.children.start, edges)
            children = self.children.data[links].astype(np.int64)
            reached.append(np.unique(children * plans + plan[origin][source]))
        return np.unique(np.concatenate(reached))

    def _add(self, beliefs: Ints, moves: Ints) -> Ints:
        self._context.check()
        states = self.beliefs.data[self.beliefs.start[beliefs]]
        prescribed, terms, children, keys = self._growth[:, states].sum(axis=1).tolist()
        if self.edges.size + len(beliefs) >= len(self.edges.start) > _BATCH:
            self._context.reserve(2 * sum(array.nbytes for rows in self.tables for array in rows))
        self.edges = self.edges.with_room(len(beliefs), prescribed)
        self.terms = self.terms.with_room(len(beliefs), terms)
        self.children = self.children.with_room(len(beliefs), children)
        self.beliefs = self.beliefs.with_room(children, keys)
        return add_edges(self.states, *self.tables, beliefs, moves)


@dataclass(frozen=True, eq=False)
class DagView:
    """Some of a DAG's edges as a flow, which stays valid as the DAG grows."""

    dag: BeliefDag
    flow: Flow
    edges: np.ndarray  # the DAG's number for each edge of `flow` after the root
    beliefs: Ints  # the DAG's number for each decision of `flow`

    def terms(self) -> csr_array:
        """The terms that each edge of the flow finishes: [flow edges, terms]."""
        return self._terms

    def moves(self) -> csr_array:
        """The actions that each edge prescribes: [flow edges, sequences of all members]."""
        states = self.dag.states
        items, edge = gather_runs(self.dag.edges.start, self.edges, skip=1)
        moves = self.dag.edges.data[items]
        sequences, decides = states.move_sequence[moves], states.decides[moves]
        return self._by_edge(edge[decides], sequences[decides], len(states.parent_sequence))

    @cached_property
    def _terms(self) -> csr_array:
        items, edge = gather_runs(self.dag.terms.start, self.edges)
        return self._by_edge(edge, self.dag.terms.data[items], self.dag.side.terms)

    def _by_edge(self, edge: Longs, column: Ints, columns: int) -> csr_array:
        starts = offsets(np.bincount(edge + 1, minlength=self.flow.edges))
        return csr_array((np.ones(len(edge)), column, starts), shape=(self.flow.edges, columns))

    def lottery(self, plan: Floats, dtype: type = np.float64) -> tuple[Floats, list[JointPlan]]:
        """Weights and pure joint plans that mix to the flow `plan`."""
        dag, states = self.dag, self.dag.states
        weights = []
        plans: list[JointPlan] = []
        for weight, path in pure_flows(self.flow, plan):
            items = gather_runs(dag.edges.start, self.edges[path - 1], skip=1)[0]
            chosen = np.zeros(len(states.parent_sequence))
            chosen[states.move_sequence[dag.edges.data[items]]] = 1.0
            own = np.split(chosen, states.first_sequence[1:-1])
            weights.append(weight)
            plans.append(tuple(p.astype(dtype) for p in map(_pure_plan, dag.side.flows, own)))
        return np.array(weights), plans

    def strategy(self, plan: Floats) -> Strategy:
        return self.dag.side.strategy(*self.lottery(plan, PURE))


def pure_flows(flow: Flow, plan: Floats) -> Iterator[tuple[float, Ints]]:
    """The weights and edges of pure flows that mix to `plan`.

    Each takes all that is left on some edge, so a vertex of an LP needs few.
    """
    left = plan.copy()
    while left[0] > _NEGLIGIBLE:
        weight, path = _peel(flow, left)
        if weight <= 0:
            return
        yield weight, path


def _pure_plan(flow: Flow, chosen: Floats) -> Floats:
    """Play the `chosen` actions, and the first one wherever the team's play rules out a visit."""
    firsts = flow.first_edge[:-1]
    if flow.decisions:
        chosen[firsts[np.add.reduceat(chosen, firsts) == 0]] = 1.0
    return flow.realize(chosen)


def _incidence(rows: Rows, columns: int) -> csr_array:
    entries = np.ones(len(rows.items)), rows.items.copy(), rows.starts.copy()
    return csr_array(entries, shape=(rows.size, columns))


@kernel
def _peel(flow: Flow, left: Floats) -> tuple[float, Ints]:
    """Take the pure flow along the fullest edges out of `left` [edges]: its weight and edges.

    Edges with only rounding error left do not limit the weight, so every call makes progress.
    """
    taken, path = np.zeros(len(left), np.bool_), np.empty(len(flow.first_edge), np.int32)
    taken[0], weight, count = True, left[0], 0
    for decision in range(len(flow.first_edge) - 1):
        reached = False
        for link in range(flow.first_link[decision], flow.first_link[decision + 1]):
            reached |= taken[flow.link_edge[link]]
        if reached:
            best = flow.first_edge[decision]
            for edge in range(best + 1, flow.first_edge[decision + 1]):
                if left[edge] > left[best]:
                    best = edge
            taken[best], path[count] = True, best
            count += 1
            if left[best] > _NEGLIGIBLE:
                weight = min(weight, left[best])
    left[0] -= weight
    for step in range(count):
        left[path[step]] -= weight
    return weight, path[:count]
