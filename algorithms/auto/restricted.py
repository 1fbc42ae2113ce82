"""The game between the two sides' working sets, which is all that a master sees."""

from collections.abc import Sequence
from functools import cached_property

from algorithms.auto.state import Contest
from algorithms.numerics.discounted_cfr import Chain
from algorithms.numerics.sparse import Sparse, product, product_steps, transposed
from games.arrays import Bools

_NOTHING = Sparse.identity(0)
_STEP_SECONDS = 2e-9  # of a product
_ENTRY_SECONDS = 5e-10  # in one iteration of self-play, where most rows have no weight
_EDGE_SECONDS = 1.2e-8


class Restricted:
    def __init__(self, contest: Contest, kept: Sequence[Bools] = ()) -> None:
        """Between other edges than the working sets, if those to be `kept` are given."""
        sides = contest.sides
        self.folded = [s.graph.folded(kept[n] if kept else s.kept) for n, s in enumerate(sides)]
        self.flows = self.folded[0].flow, self.folded[1].flow
        self._payoffs = contest.payoffs
        self._terms = [folded.terms for folded in self.folded]

    @cached_property
    def payoff(self) -> Sparse:
        """The team's, as [team's edges, opponents' edges]."""
        return product(self._terms[0], self._by_term)

    @cached_property
    def payoff_seconds(self) -> float:
        """What making `payoff` costs, by the count of its work."""
        first = product_steps(self._terms[1], self._payoffs[0])
        return _STEP_SECONDS * first * (1 + self._terms[0].entries / self._terms[0].columns)

    def chains(self, seconds: float) -> tuple[tuple[Chain, Chain], float]:
        """Each side's utility from the other's plan, and what an iteration of self-play costs.

        They go straight from edges to edges if that pays within `seconds`, and else by the terms.
        """
        ours, theirs = self._terms
        edges = _EDGE_SECONDS * (self.flows[0].edges + self.flows[1].edges)
        entries = ours.entries + theirs.entries + self._payoffs[0].entries
        if self.payoff_seconds < seconds and self.payoff.entries < entries:
            direct = transposed(self.payoff), self.payoff.negated()
            chains = (direct[0], _NOTHING, _NOTHING), (direct[1], _NOTHING, _NOTHING)
            return chains, edges + 2 * _ENTRY_SECONDS * self.payoff.entries
        chains = (
            (theirs, self._payoffs[0], transposed(ours)),
            (ours, self._payoffs[1], transposed(theirs)),
        )
        return chains, edges + 2 * _ENTRY_SECONDS * entries

    @property
    def rough_seconds(self) -> float:
        """What an iteration of self-play costs by the terms."""
        entries = self._terms[0].entries + self._terms[1].entries + self._payoffs[0].entries
        return 2 * _ENTRY_SECONDS * entries

    @cached_property
    def _by_term(self) -> Sparse:
        return transposed(product(self._terms[1], self._payoffs[0]))
