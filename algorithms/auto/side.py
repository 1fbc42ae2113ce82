"""One side of the engine: a graph of its strategies, its latest plan there, and its replies."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from algorithms.model.strategy import Strategy
from algorithms.model.terms import Side
from algorithms.numerics.graph import Folded, Graph, best_edges, completed, realize
from games.arrays import Bools, Floats

_TINY = math.sqrt(np.finfo(float).tiny)  # a flow whose products with others do not underflow


class RealizationPlan(NamedTuple):
    """A strategy, as its flow through a graph. Edges and decisions added later have none."""

    flow: Floats  # [edges]
    inflow: Floats  # [decisions]
    reach: Floats  # [terms]


class Proof(NamedTuple):
    """The statement that no reply to the `rival` plan earns more than `bound`."""

    rival: RealizationPlan
    bound: float
    method: str  # that proved it


class FullSide:
    """A side whose graph has all its strategies, as a lone player's sequence form does.

    After a search, `value` is what the best reply found earns.
    """

    complete = True  # whether the graph has every strategy
    longest_lottery = 1  # the most joint plans that a returned strategy may mix
    kept: Bools  # [edges]: the master's working set

    def __init__(self, side: Side, graph: Graph) -> None:
        self.side = side
        self.value = -math.inf
        self._start(graph)

    @property
    def work(self) -> float:
        """The work of its searches so far, besides passes over the graph."""
        return 0.0

    @property
    def unfinished(self) -> bool:
        """Whether the last proof stopped only to report, and is to go on against the same plan."""
        return False

    @property
    def state(self) -> Any:
        """What a checkpoint must hold."""
        return self.kept, self.plan

    def resume(self, state: Any) -> None:
        """Go on from a checkpoint's `state`."""
        self.kept, self.plan = state

    def search(self, objective: Floats, busy: float, allowance: float) -> float:
        """Find a good reply to `objective` [terms], and the best if that takes under `allowance`.

        Each decision with more flow than `busy` gets a reply of its own. Returns a proven bound
        on every reply, which may be infinite.
        """
        self.evaluate(objective)
        return self.value

    def prove(self, rival: RealizationPlan, target: float, elapsed: float) -> list[Proof]:
        """Go on with the last search until a reply to `rival` earns over `target`, or none can.

        `elapsed` is the run's work so far, which decides when a bound is due regardless. The
        proofs may include one for an earlier plan, which another worker has finished since.
        """
        return [Proof(rival, self.value, "a pass over the whole graph")]

    def known_value(self, objective: Floats) -> float:
        """Return the most that a reply in the graph, as it is now, earns of `objective`."""
        return float(best_edges(self.graph, objective, self.kept)[0][0])

    def exact_value(self, objective: Floats) -> float:
        """Return the most that any reply earns. Unlike a search, it leaves the graph as it is."""
        return self.known_value(objective)

    def evaluate(self, objective: Floats) -> None:
        """Make the graph's best reply to `objective` the last reply."""
        self.kept = self.padded(self.kept)
        self.values, self.best = best_edges(self.graph, objective, self.kept)  # [decisions]
        self.value = float(self.values[0])

    def set_working_set(self, wanted: Bools, busy: float) -> None:
        """Give the master the `wanted` edges, and the last reply from each busy decision."""
        sources = np.zeros(len(self.graph.order), np.bool_)
        sources[: len(self.plan.inflow)] = self.plan.inflow > busy
        self.kept = completed(self.graph, self.padded(wanted), self.best, sources)

    def extend_working_set(self, busy: float) -> bool:
        """Add the last reply to the working set, and say whether any of it was new."""
        before = self.kept
        self.set_working_set(before, busy)
        return bool((self.kept & ~before).any())

    def realized(self, weights: Floats, least: float = 0.0) -> RealizationPlan:
        """Return the plan that follows `weights` [edges], but for edges with only `least` flow."""
        return RealizationPlan(*realize(self.graph, self.padded(weights), least))

    def unfolded(self, folded: Folded, weights: Floats) -> RealizationPlan:
        """Return the plan on the whole graph that follows `weights` on some `folded` edges."""
        whole = self.padded(folded.kept).astype(np.float64)
        whole[folded.edges] = np.maximum(weights, _TINY**2)
        return self.realized(whole, _TINY)

    def padded(self, per_edge: np.ndarray) -> np.ndarray:
        """Return `per_edge`, with zeros for the edges that the graph has gained since."""
        if missing := self.graph.edges - len(per_edge):
            return np.concatenate((per_edge, np.zeros(missing, per_edge.dtype)))
        return per_edge

    def writing_work(self, plan: RealizationPlan) -> float:
        """Estimate the work of turning `plan` into a strategy."""
        return 0.0

    def shortened(
        self, plan: RealizationPlan, work: float, gap: float | None
    ) -> tuple[RealizationPlan, float]:
        """Return `plan` and the work of writing its strategy, or a near plan that takes `work`.

        It estimates the lottery's length, unless it is given the run's `gap` and that has fallen.
        """
        return plan, 0.0

    def strategy(self, plan: RealizationPlan, tail: float = 0.0) -> Callable[[], Strategy]:
        """Return a function that writes `plan` as a strategy, without its least likely `tail`."""
        return partial(self.side.strategy, [1.0], [(plan.reach,)])

    def _start(self, graph: Graph) -> None:
        self.graph = graph
        self.kept = np.ones(graph.edges, np.bool_)
        self.plan = self.realized(np.ones(graph.edges))
        self.best = graph.edge[graph.first[:-1]]
