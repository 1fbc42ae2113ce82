"""One side of the engine: a graph of its strategies, its latest play there, and its replies."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from algorithms.model.strategy import Strategy
from algorithms.model.terms import Side
from algorithms.numerics.graph import Folded, Graph, best_edges, completed, realize
from games.arrays import Bools, Floats


class Play(NamedTuple):
    """A strategy, as its flow through a graph. Edges and decisions added later have none."""

    plan: Floats  # [edges]
    inflow: Floats  # [decisions]
    reach: Floats  # [terms]


class Proof(NamedTuple):
    """No reply to the `rival` play earns more than `bound`."""

    rival: Play
    bound: float


class Contender:
    """A side whose graph has all its strategies, as a lone player's own flow does.

    After a search, `value` is what the best reply found earns, and no reply can beat `bound`.
    """

    complete = True
    longest_lottery = 1
    kept: Bools  # [edges]: the master's working set

    def __init__(self, side: Side, graph: Graph) -> None:
        self.side = side
        self.value, self.bound = -math.inf, math.inf
        self._start(graph)

    @property
    def seconds(self) -> float:
        """Spent on searches so far, by the count of their work, besides passes over the graph."""
        return 0.0

    @property
    def unfinished(self) -> bool:
        """Whether the last proof stopped only to report, and wants the same objective again."""
        return False

    @property
    def state(self) -> Any:
        """What a checkpoint must hold."""
        return self.kept, self.play

    def resume(self, state: Any) -> None:
        self.kept, self.play = state

    def search(self, objective: Floats, busy: float, allowance: float) -> None:
        """Find a good reply to `objective` [terms], and the best if it takes under `allowance`.

        Each decision with more flow than `busy` gets a reply of its own.
        """
        self.evaluate(objective)
        self.bound = self.value

    def prove(self, rival: Play, target: float, elapsed: float) -> list[Proof]:
        """Go on with the last search until a reply to `rival` earns over `target`, or none can.

        `elapsed` is the run's work so far, which decides when a bound is due regardless. The
        proofs may include one for an earlier play, which another worker has finished since.
        """
        return [Proof(rival, self.bound)] if self.bound < math.inf else []

    def known_value(self, objective: Floats) -> float:
        """The most that the graph earns as it is."""
        return float(best_edges(self.graph, objective, self.kept)[0][0])

    def exact_value(self, objective: Floats) -> float:
        """The most that any reply earns. Unlike a search, it leaves the graph as it is."""
        return self.known_value(objective)

    def evaluate(self, objective: Floats) -> None:
        """Make the graph's best reply to `objective` the last one."""
        self.kept = self.padded(self.kept)
        self._values, self._best = best_edges(self.graph, objective, self.kept)
        self.value = float(self._values[0])

    def work_on(self, wanted: Bools, busy: float) -> None:
        """Give the master the `wanted` edges, and the last reply from each busy decision."""
        sources = np.zeros(len(self.graph.order), np.bool_)
        sources[: len(self.play.inflow)] = self.play.inflow > busy
        self.kept = completed(self.graph, self.padded(wanted), self._best, sources)

    def extend_work(self, busy: float) -> bool:
        """Add the last reply to the working set, and say whether any of it was new."""
        before = self.kept
        self.work_on(before, busy)
        return bool((self.kept & ~before).any())

    def realized(self, weights: Floats, least: float = 0.0) -> Play:
        """The play that follows `weights` [edges], but for edges that would carry only `least`."""
        return Play(*realize(self.graph, self.padded(weights), least))

    def spread(self, folded: Folded, weights: Floats, least: float = 0.0) -> Play:
        """The same, for `weights` on some `folded` edges."""
        whole = self.padded(folded.kept).astype(np.float64)
        whole[folded.edges] = np.maximum(weights, 1e-300)
        return self.realized(whole, max(least, 1e-200))

    def padded(self, per_edge: np.ndarray) -> np.ndarray:
        """`per_edge`, with zeros for the edges that the graph has gained since."""
        if missing := self.graph.edges - len(per_edge):
            return np.concatenate((per_edge, np.zeros(missing, per_edge.dtype)))
        return per_edge

    def writing_seconds(self, play: Play) -> float:
        """About what it takes to turn `play` into a strategy."""
        return 0.0

    def returnable(self, play: Play, seconds: float, gap: float | None) -> tuple[Play, float]:
        """`play`, and the seconds to write out its strategy; or a near one that takes `seconds`.

        It goes by a guess of the time, unless it is given the run's `gap` and that has fallen.
        """
        return play, 0.0

    def strategy(self, play: Play, tail: float = 0.0) -> Callable[[], Strategy]:
        """The strategy of `play`, perhaps without the least likely share `tail` of its lottery."""
        return partial(self.side.strategy, [1.0], [(play.reach,)])

    def _start(self, graph: Graph) -> None:
        self.graph = graph
        self.kept = np.ones(graph.edges, np.bool_)
        self.play = self.realized(np.ones(graph.edges))
        self._best = graph.edge[graph.first[:-1]]
