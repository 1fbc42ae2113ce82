"""The team belief DAG (Zhang, Farina and Sandholm 2022), whole or restricted to some plans.

A *belief* is what the team commonly knows: a public state and the types still possible there. An
edge is a *prescription*, an action for each of the acting member's types. Flows through the whole
DAG are exactly the team's coordinated strategies.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from algorithms.model.strategy import JointPlan, Strategy
from algorithms.model.terms import Side
from algorithms.numerics import costs
from algorithms.numerics.graph import Graph, grouped
from algorithms.oracles.belief_dag.lottery import lottery
from algorithms.oracles.belief_dag.public_states import PublicStates, public_states
from algorithms.oracles.belief_dag.store import (
    Rows,
    add_edges,
    prescriptions,
    room_needed,
    unvisited,
)
from algorithms.runtime.context import Context
from games.arrays import Bools, Floats, Ints, Longs, distinct, gather_runs, offsets, totals
from games.flow import Flow

# Given the table of beliefs and some of its rows, a prescription [rows, slots] for each.
Policy = Callable[[Rows, Ints], Ints]

_BATCH_MOVES = 1 << 17  # moves, over all prescriptions, added between checks of the run's limits
_LOOKAHEAD = 20  # levels are expected to go on growing as they have, by up to this factor


class BeliefDag:
    """A side's belief DAG, which starts at the root and grows by prescriptions.

    Beliefs and edges keep their numbers as it grows, and belief 0 is the root.
    """

    def __init__(self, side: Side, context: Context, states: PublicStates | None = None) -> None:
        self.side = side
        self.states = states = states or public_states(side)
        self._context = context
        self._frontier = np.zeros(1, np.int64)  # where `add_all` goes on from
        self.work = 0.0  # what `add_all` has cost so far
        self.edges = Rows.empty(interned=True)
        self.children = Rows.empty(interned=False)
        self.terms = Rows.empty(interned=False)
        root = [0, 1, 0, *states.first_sequence[1:-1]]
        self.beliefs = Rows.empty(interned=True).with_room(1, len(root))
        self.beliefs.data[: len(root)] = root
        self.beliefs.start[1], self.beliefs.used[0] = len(root), 1
        slots = np.diff(states.first_slot)
        self._width = int(slots.max())
        self._batch = 1 + _BATCH_MOVES // self._width  # prescriptions
        keys = np.r_[0, np.cumsum(2 + slots + np.diff(states.first_type))]
        # The most that one edge at each state can add: its moves, terms, children and their keys.
        self._growth = np.array(
            [
                1 + slots,
                np.diff(states.first_term),
                np.diff(states.first_child),
                np.diff(keys[states.first_child]),
            ],
            np.int64,
        )

    @cached_property
    def edge_work(self) -> Floats:
        """The work [states] of adding one edge at each public state."""
        states = self.states
        # Each term of the state and each cell of its children is tested, member by member.
        looks = np.diff(states.first_term) + np.diff(states.first_cell[states.first_child])
        return costs.HASHED_ROW + costs.GRAPH_EDGE * looks * self.side.members / 2

    @property
    def tables(self) -> tuple[Rows, Rows, Rows, Rows]:
        """The beliefs, edges, children and terms, which can be saved and put back."""
        return self.beliefs, self.edges, self.children, self.terms

    @tables.setter
    def tables(self, tables: tuple[Rows, Rows, Rows, Rows]) -> None:
        self.beliefs, self.edges, self.children, self.terms = tables

    @property
    def belief_state(self) -> Ints:
        """The public state [beliefs] of each belief."""
        return self.beliefs.data[self.beliefs.starts[:-1]]

    @property
    def edge_belief(self) -> Ints:
        """The belief [edges] at which each edge is prescribed."""
        return self.edges.data[self.edges.starts[:-1]]

    def edge_terms(self) -> csr_array:
        """Return the incidence matrix [edges, terms] of the terms that each edge finishes."""
        return _incidence(self.terms, self.side.terms)

    def edge_children(self) -> csr_array:
        """Return the incidence matrix [edges, beliefs] of the beliefs that each edge leads to."""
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

    def add_all(self, bytes_per_entry: int = 0, work: float = np.inf) -> bool:
        """Build the whole DAG, or stop the run when it outgrows the limits.

        `bytes_per_entry` is what the caller will need later for each edge, link and term.
        Returns false, and can go on later, before a level that would take it past `work` in all.
        """
        allowed = np.ones((1, len(self.states.parent_sequence)), np.bool_)
        while len(self._frontier):
            level = costs.PYTHON_ROUND + self._level_work(self._frontier)
            deeper = np.diff(self.states.first_child)[self.belief_state[self._frontier]].any()
            growth = level / self.work - 1 if self.work and deeper else 0.0
            if self.work + level * (1 + np.clip(growth, 0, _LOOKAHEAD)) > work:
                return False
            self._frontier = self._add_level(self._frontier, allowed, bytes_per_entry)
            self.work += level
        return True

    def add_policy(self, policy: Policy, beliefs: Ints, settled: Bools | None = None) -> int:
        """Follow `policy` from each of `beliefs` to the end, and count the beliefs on the way.

        It stops at those that are `settled` [beliefs], where the DAG already does as well.
        """
        done = np.zeros(self.beliefs.size, np.bool_) if settled is None else settled.copy()
        beliefs, count = beliefs[~done[beliefs]], 0
        done[beliefs] = True
        while len(beliefs):
            edges, count = self._add(beliefs, policy(self.beliefs, beliefs)), count + len(beliefs)
            done = np.concatenate((done, np.zeros(self.beliefs.size - len(done), np.bool_)))
            beliefs = unvisited(self.children, edges, done)
        return count

    def lottery(
        self, graph: Graph, plan: Floats, tail: float = 0.0
    ) -> tuple[Floats, list[JointPlan]]:
        """Return weights and pure joint plans that mix to the flow `plan` [edges of `graph`].

        `graph` may be an earlier state of this DAG. A probability of up to `tail` may be left out.
        """
        return lottery(self.side, self.states, self.edges, graph, plan, tail)

    def strategy(self, graph: Graph, plan: Floats, tail: float = 0.0) -> Strategy:
        """Return the lottery for the flow `plan` as a strategy of the original game."""
        return self.side.strategy(*self.lottery(graph, plan, tail))

    def graph(self) -> Graph:
        """Return the DAG as it is now, as a graph that shares its append-only tables."""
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
        """Return the DAG, or only its `kept` [edges], as a flow.

        Every belief that a kept edge leads to must have a kept edge.
        """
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

    def _level_work(self, beliefs: Longs) -> float:
        """Return the work of adding every prescription of the `beliefs`, which may be infinite."""
        items, owner = gather_runs(self.beliefs.start, beliefs, skip=2)
        key = self.beliefs.start[beliefs][owner]
        is_slot = items - key - 2 < self.beliefs.data[key + 1]
        choices = np.diff(self.states.first_move)[self.beliefs.data[items[is_slot]]]
        with np.errstate(over="ignore"):
            edges = np.exp2(totals(owner[is_slot], np.log2(choices), len(beliefs)))
            return float(edges @ self.edge_work[self.beliefs.data[self.beliefs.start[beliefs]]])

    def _add_level(self, frontier: Longs, allowed: Bools, bytes_per_entry: int = 0) -> Longs:
        """Add what each row of `allowed` permits at the `frontier`, and return the next one.

        A frontier's entries are `belief * len(allowed) + row`.
        """
        plans = len(allowed)
        moves = np.empty((self._batch, self._width), np.int32)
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
            reached.append(distinct(children * plans + plan[origin][source]))
        return distinct(np.concatenate(reached)) if len(reached) > 1 else reached[0]

    def _add(self, beliefs: Ints, moves: Ints) -> Ints:
        self._context.check()
        prescribed, terms, children, keys = room_needed(self._growth, self.beliefs, beliefs)
        if self.edges.size + len(beliefs) >= len(self.edges.start) > self._batch:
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
        """Return the incidence matrix [flow edges, terms] of the terms that each edge finishes."""
        return self._terms

    @cached_property
    def _terms(self) -> csr_array:
        items, edge = gather_runs(self.dag.terms.start, self.edges)
        return self._by_edge(edge, self.dag.terms.data[items], self.dag.side.terms)

    def _by_edge(self, edge: Longs, column: Ints, columns: int) -> csr_array:
        starts = offsets(np.bincount(edge + 1, minlength=self.flow.edges))
        return csr_array((np.ones(len(edge)), column, starts), shape=(self.flow.edges, columns))

    def strategy(self, plan: Floats) -> Strategy:
        """Return the strategy of the original game that plays as `plan` [flow edges] does."""
        graph = self.dag.graph()
        flow = np.zeros(graph.edges)
        flow[self.edges] = plan[1:]
        return self.dag.strategy(graph, flow)


def _incidence(rows: Rows, columns: int) -> csr_array:
    entries = np.ones(len(rows.items)), rows.items.copy(), rows.starts.copy()
    return csr_array(entries, shape=(rows.size, columns))
