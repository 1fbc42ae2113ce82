"""Branch and cut on the linear relaxation as a method. It has a bound at every moment."""

import math
from functools import cached_property

from algorithms.oracles.exact.relaxation.primal_dual import round_work
from algorithms.oracles.exact.relaxation.search import Progress, RelaxationSearch
from algorithms.oracles.portfolio.method import Attempt, Query, Workspace
from algorithms.oracles.portfolio.table import RELAXATION_SHARE
from algorithms.oracles.pricing import Pricing
from algorithms.runtime.context import Stop
from algorithms.runtime.pool import Batch

_ROUNDS = 12  # in a usual call
_REPORT_WORK = 2.0  # between two reports of its bound, unless a usual call is more
_STALLED = 3  # the factor on its spent work, once doubling that has not halved what is left


def others_gain(workers: int) -> float:
    """Return about how many times more the other methods gain from `workers` than this one does."""
    return math.sqrt(max(1, workers - 1))


class RelaxationMethod:
    """Goes on from its last run, so it loses nothing by being stopped."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._excess: list[float] = []  # of the bound over the target, after each unanswered run

    @cached_property
    def search(self) -> RelaxationSearch | None:
        """The search; None if the subset program is about as quick, or it does not fit."""
        workspace = self._workspace
        most = RELAXATION_SHARE * workspace.subset_work / _ROUNDS
        if round_work(workspace.side.members * workspace.side.terms) > most:  # it has more rows
            return None
        search = RelaxationSearch(workspace.side, workspace.context, workspace.program)
        return search if search.round_work < most else None

    @property
    def usual_work(self) -> float:
        """The work of a usual call."""
        return _ROUNDS * self.search.round_work if self.search else math.inf

    def estimate(self, query: Query, spent: float) -> float:
        """Return the work of a usual call, and as much again as has given no answer.

        That counts for more once the bound has stalled. It also does with many workers, since the
        other methods' work divides among them far better.
        """
        excess, workers = self._excess, self._workspace.context.pool.workers
        stalled = len(excess) > 1 and excess[-1] > excess[len(excess) // 2 - 1] / 2
        return (self.usual_work + spent * (_STALLED if stalled else 1)) * others_gain(workers)

    def run(self, query: Query, budget: float) -> Attempt:
        """Work towards a plan that beats the target, or a proof that none does."""
        budget = min(budget, max(self.usual_work, _REPORT_WORK))
        found = self._search.price(query.objective, query.target, budget)
        if isinstance(found, Pricing):
            self._excess.clear()
            return Attempt(self._search.work, found.columns, found.bound, finished=True)
        self._excess.append(found - max(query.target, query.value))
        return Attempt(self._search.work, bound=found)

    def tighten(self, query: Query, slack: float, work: float) -> Attempt:
        """Work towards a bound within `slack` of the best reply, whatever the target."""
        found = self._search.tighten(query.objective, query.value + slack, slack, work)
        return Attempt(self._search.work, found.columns, found.bound)

    def start(self, query: Query, slack: float, work: float) -> Batch[Progress]:
        """Start `tighten` on another worker."""
        return self._search.start(query.objective, query.value + slack, slack, work)

    def collect(self, started: Batch[Progress]) -> Attempt:
        """Wait for what was started. Its work was another worker's, and is not counted."""
        found = self._search.collect(started)
        return Attempt(0.0, found.columns, found.bound)

    @property
    def _search(self) -> RelaxationSearch:
        if not self.search:
            raise Stop("memory_limit", "this team's relaxation does not fit the memory")
        return self.search
