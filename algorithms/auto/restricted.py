"""The game between the two sides' working sets, which is all that a master sees."""

from collections.abc import Sequence
from functools import cached_property

from algorithms.auto.state import EngineState
from algorithms.numerics import costs
from algorithms.numerics.discounted_cfr import Chain
from algorithms.numerics.sparse import Sparse, product, product_steps, transposed
from games.arrays import Bools

_NOTHING = Sparse.identity(0)


class RestrictedGame:
    """The game on each side's working set, or on other edges if those to be `kept` are given."""

    def __init__(self, state: EngineState, kept: Sequence[Bools] = ()) -> None:
        sides = state.sides
        kept = kept or [side.kept for side in sides]
        self.folded = state.on_both_sides(lambda own: sides[own].graph.folded(kept[own]))
        self.flows = self.folded[0].flow, self.folded[1].flow
        self._payoffs = state.payoffs
        self._terms = [folded.terms for folded in self.folded]

    @cached_property
    def payoff(self) -> Sparse:
        """The team's payoff matrix [team's edges, opponents' edges]."""
        return product(self._terms[0], transposed(product(self._terms[1], self._payoffs[0])))

    @cached_property
    def payoff_work(self) -> float:
        """The work of computing `payoff`."""
        first = product_steps(self._terms[1], self._payoffs[0])
        return costs.SPARSE_ENTRY * first * (1 + self._terms[0].entries / self._terms[0].columns)

    @property
    def product_work(self) -> float:
        """The work of both sides' utilities in an iteration of self-play, without `payoff`."""
        return 2 * costs.STREAMED_ENTRY * self._entries

    def chains(self, work: float) -> tuple[tuple[Chain, Chain], float]:
        """Return the matrices that give each side's utility, and an iteration's work with them.

        They go straight from edges to edges if that pays within `work`, and else by the terms.
        """
        ours, theirs = self._terms
        edges = costs.GRAPH_EDGE * (self.flows[0].edges + self.flows[1].edges)
        if self.payoff_work < work and self.payoff.entries < self._entries:
            direct = transposed(self.payoff), self.payoff.negated()
            chains = (direct[0], _NOTHING, _NOTHING), (direct[1], _NOTHING, _NOTHING)
            return chains, edges + 2 * costs.STREAMED_ENTRY * self.payoff.entries
        chains = (
            (theirs, self._payoffs[0], transposed(ours)),
            (ours, self._payoffs[1], transposed(theirs)),
        )
        return chains, edges + self.product_work

    @property
    def _entries(self) -> int:
        return self._terms[0].entries + self._terms[1].entries + self._payoffs[0].entries
