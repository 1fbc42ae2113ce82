"""A strategy space as a flow through a layered graph of decisions.

The sequence form, the team belief DAG and the transit game's grid are all flows, so one best
response, one regret minimiser and one LP builder serve them all.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from games.arrays import Bools, Floats, Ints, frozen, offsets
from games.backward_induction import backward_induction
from games.kernel import kernel

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Flow(NamedTuple):
    """Decisions in topological order, each with a run of edges (its actions).

    Edge 0 is the root, which carries one unit. A decision receives `link_weight` times the flow
    on each `link_edge` of its run of links, and divides that among its own edges. In the sequence
    form, decisions are information sets, edges are sequences, and each decision has one link.

    A *realization plan* gives each edge's flow; a *behaviour* gives its share of its decision.
    """

    first_edge: Ints  # [decisions + 1], starting at 1
    first_link: Ints  # [decisions + 1]
    link_edge: Ints  # [links], each an edge of an earlier decision or the root
    link_weight: Floats  # [links]

    @classmethod
    def of(
        cls,
        actions: ArrayLike,
        link_decision: ArrayLike,
        link_edge: ArrayLike,
        link_weight: ArrayLike = 1.0,
    ) -> "Flow":
        """Build a flow from each decision's number of actions, and the links in any order."""
        counts, targets = np.asarray(actions), np.asarray(link_decision, dtype=np.int64)
        order = np.argsort(targets, kind="stable")
        return cls(
            frozen(offsets(counts) + 1),
            frozen(offsets(np.bincount(targets, minlength=len(counts)))),
            frozen(np.asarray(link_edge)[order]),
            frozen(np.broadcast_to(link_weight, order.shape)[order], np.float64),
        )

    @classmethod
    def sequence_form(cls, actions: ArrayLike, parent_sequence: ArrayLike) -> "Flow":
        """Build a sequence form from each information set's action count and parent sequence."""
        return cls.of(actions, np.arange(np.size(actions)), parent_sequence)

    @property
    def decisions(self) -> int:
        """The number of decisions."""
        return len(self.first_edge) - 1

    @property
    def edges(self) -> int:
        """The number of edges, the root included."""
        return int(self.first_edge[-1])

    @property
    def is_tree(self) -> bool:
        """Whether it is a sequence form: each decision has all the flow of one edge."""
        return len(self.link_edge) == self.decisions and bool((self.link_weight == 1).all())

    @property
    def actions(self) -> Ints:
        """The number of edges of each decision."""
        return np.diff(self.first_edge)

    @property
    def edge_decision(self) -> Ints:
        """The decision that each edge leaves; -1 for the root."""
        return np.repeat(np.arange(-1, self.decisions, dtype=np.int32), np.append(1, self.actions))

    def realize(self, weights: Floats) -> Floats:
        """Return the plan that plays each decision's edges in proportion to `weights`.

        Negative weights count as 0, and a decision with none is played uniformly. So this also
        repairs a plan that an LP solver satisfied only within its tolerance.
        """
        return _realize(self, self.behaviour(weights))

    def behaviour(self, weights: Floats) -> Floats:
        """Return each edge's share of its decision's `weights`, or equal shares if it has none."""
        return _normalise(self, np.array(weights, dtype=np.float64))

    def uniform(self) -> Floats:
        """Return the realization plan that plays every decision uniformly."""
        return self.realize(np.ones(self.edges))

    def best_response(self, utility: Floats) -> tuple[float, Floats]:
        """Return the maximum of `utility @ plan`, and a pure plan that attains it."""
        values = np.array(utility, dtype=np.float64)
        choice = back_up_best(self, values)
        return float(values[0]), _realize(self, choice)

    def sample(self, weights: Floats, rng: np.random.Generator) -> Floats:
        """Draw a pure plan, choosing each decision's edge in proportion to `weights`."""
        return _realize(self, _draw(self, self.behaviour(weights), rng.random(self.decisions)))

    def reachable(self, behaviour: Floats, sources: Bools) -> Bools:
        """Mark the edges that `behaviour` can play, starting from any of `sources` [decisions]."""
        return _reachable(self, behaviour, sources)

    def constraints(self) -> "csr_array":
        """Return the matrix `F` such that plans are the `x >= 0` with `F x = (1, 0, ..., 0)`.

        Row 0 is the root's, and row `d + 1` conserves the flow through decision `d`.
        """
        from scipy.sparse import csr_array

        link_rows = np.repeat(np.arange(1, self.decisions + 1), np.diff(self.first_link))
        values = np.concatenate((np.ones(self.edges), -self.link_weight))
        rows = np.concatenate((self.edge_decision + 1, link_rows))
        columns = np.concatenate((np.arange(self.edges), self.link_edge))
        return csr_array((values, (rows, columns)), shape=(self.decisions + 1, self.edges))


@kernel
def back_up_best(flow: Flow, values: Floats) -> Floats:
    """Add to each edge's value [edges] the best that follows it; return the best behaviour."""
    choice = np.zeros(len(values))
    parents = flow.first_link, flow.link_edge, flow.link_weight
    for edge in backward_induction(flow.first_edge, values, parents, None, None, None)[1]:
        choice[edge] = 1.0
    return choice


@kernel
def _realize(flow: Flow, shares: Floats) -> Floats:
    """Turn a behaviour [edges] into its realization plan, in place."""
    shares[0] = 1.0
    for decision in range(len(flow.first_edge) - 1):
        reach = 0.0
        for link in range(flow.first_link[decision], flow.first_link[decision + 1]):
            reach += flow.link_weight[link] * shares[flow.link_edge[link]]
        for edge in range(flow.first_edge[decision], flow.first_edge[decision + 1]):
            shares[edge] *= reach
    return shares


@kernel
def _normalise(flow: Flow, weights: Floats) -> Floats:
    """Scale each decision's `weights` [edges] to a distribution, in place."""
    weights[0] = 1.0
    for decision in range(len(flow.first_edge) - 1):
        start, stop = flow.first_edge[decision], flow.first_edge[decision + 1]
        total = 0.0
        for edge in range(start, stop):
            weights[edge] = max(weights[edge], 0.0)
            total += weights[edge]
        for edge in range(start, stop):
            weights[edge] = weights[edge] / total if total > 0 else 1.0 / (stop - start)
    return weights


@kernel
def _draw(flow: Flow, behaviour: Floats, uniforms: Floats) -> Floats:
    """Return the pure behaviour [edges] that `uniforms` [decisions] select from `behaviour`."""
    choice = np.zeros(len(behaviour))
    for decision in range(len(uniforms)):
        left, chosen = uniforms[decision], flow.first_edge[decision]
        for edge in range(flow.first_edge[decision], flow.first_edge[decision + 1]):
            if left >= 0 and behaviour[edge] > 0:
                chosen = edge
                left -= behaviour[edge]
        choice[chosen] = 1.0
    return choice


@kernel
def _reachable(flow: Flow, behaviour: Floats, sources: Bools) -> Bools:
    """Mark the playable [edges]. A decision is visited after all the edges that lead to it."""
    played = np.zeros(len(behaviour), np.bool_)
    for decision in range(len(sources)):
        reached = sources[decision]
        for link in range(flow.first_link[decision], flow.first_link[decision + 1]):
            reached |= played[flow.link_edge[link]]
        for edge in range(flow.first_edge[decision], flow.first_edge[decision + 1]):
            played[edge] = reached and behaviour[edge] > 0
    return played
