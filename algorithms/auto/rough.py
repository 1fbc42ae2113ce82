"""When a team's relaxation gives bounds that are not yet needed, so that any stop has a good one.

With one worker each takes a share of the time since the last. With more it is a task on the pool,
and the master goes on meanwhile.
"""

import math
from typing import NamedTuple

from algorithms.auto.ladder import Ladder
from algorithms.auto.side import Play, Proof
from algorithms.oracles.exact.relaxation.search import Progress
from algorithms.oracles.portfolio import ExactOracle
from algorithms.runtime.context import Context
from algorithms.runtime.pool import Batch
from games.arrays import Floats

_SHARE = 0.6  # of the time since the last bound
_SECONDS = 0.7  # at least, between two
_ROUNDS = 4  # of the relaxation, at least, for each
_SLACK = 0.3  # of the gap: a bound this near to the best reply known is good enough


def is_late(context: Context, seconds: float) -> bool:
    """Whether the time limit is only `seconds` away, and most of the run is over."""
    return context.seconds_left < min(seconds, context.time_limit / 3)


class _Task(NamedTuple):
    rival: Play
    batch: Batch[Progress]
    due: float  # by the count of the run's work, so that a run can be repeated


class RoughBounds:
    def __init__(self, ladder: Ladder, exact: ExactOracle, context: Context) -> None:
        self._ladder, self._exact, self._context = ladder, exact, context
        self.last = 0.0  # the run's work at the last bound, of whatever kind
        self._task: _Task | None = None
        self._finished = False  # the bound just before the time limit has been given

    def bound(
        self, rival: Play, objective: Floats, value: float, target: float, elapsed: float
    ) -> float:
        """A bound on the replies to `rival`, if one is due and found here, or else infinity."""
        if self._task or not self._exact.relaxation:
            return math.inf
        ladder, since, slack = self._ladder, elapsed - self.last, _SLACK * (value - target)
        seconds = _SHARE * since
        if self._ending:
            self._finished, seconds = True, math.inf
        elif since < max(_SECONDS, elapsed / 4):
            return math.inf
        elif self._context.pool.workers > 1:
            seconds, self.last = max(seconds, self._least), elapsed
            batch = ladder.start_roughly(objective, value, slack, seconds)
            self._task = _Task(rival, batch, elapsed + seconds)
            return math.inf
        elif seconds < self._least:
            return math.inf
        before = ladder.seconds
        bound = ladder.bound_roughly(objective, value, slack, seconds)
        self.last = elapsed + ladder.seconds - before
        return bound

    def collect(self, elapsed: float, at_once: bool) -> list[Proof]:
        """The task's proof, if it is due."""
        task = self._task
        if task is None or not (at_once or elapsed >= task.due or self._ending):
            return []
        self._task, bound = None, self._ladder.collect_roughly(task.batch)
        return [Proof(task.rival, bound)] if bound < math.inf else []

    def cancel(self) -> None:
        if self._task:
            self._task.batch.cancel()
        self._task = None

    @property
    def _least(self) -> float:
        assert self._exact.relaxation
        return _ROUNDS * self._exact.relaxation.round_work

    @property
    def _ending(self) -> bool:
        return not self._finished and is_late(self._context, 2 * self._least)
