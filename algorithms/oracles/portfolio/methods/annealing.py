"""Annealing as a method, for the plans that local search misses."""

import math
from functools import cached_property

from algorithms.oracles.heuristic.annealing import Annealing
from algorithms.oracles.portfolio.method import Attempt, Query, Workspace

_STARTS = 8  # for each worker in one run, after which the query may have its answer
_RUNS = 30  # for one query; a plan that so many starts miss is left to an exact method


class AnnealingMethod:
    """Each run is one batch of starts on every worker."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def estimate(self, query: Query, spent: float) -> float:
        """Return the work of all its batches on this query, the next included."""
        batch, seconds_left = _STARTS * self._annealing.work, self._workspace.context.seconds_left
        return spent + batch if spent < _RUNS * batch and batch < seconds_left else math.inf

    def run(self, query: Query, budget: float) -> Attempt:
        """Anneal from random plans, and from the query's samples."""
        starts = _STARTS * self._workspace.context.pool.workers
        plans = self._annealing.plans(query.objective, query.samples(), starts)
        return Attempt(_STARTS * self._annealing.work, plans)

    @cached_property
    def _annealing(self) -> Annealing:
        return Annealing(self._workspace.local_search, self._workspace.context)
