"""The rule that says when a bound is due although no reply has failed yet.

A bound is *needed* when the heuristics cannot beat the target. Others are proven only so that a
run which is stopped has a good one: as the run's work grows, and shortly before its time limit.
"""

import math
from typing import Generic, NamedTuple, TypeVar

from algorithms.oracles.exact.relaxation.search import Progress
from algorithms.oracles.portfolio.method import Query
from algorithms.oracles.portfolio.methods.relaxation import RelaxationMethod, others_gain
from algorithms.oracles.portfolio.scheduler import Portfolio
from algorithms.runtime.pool import Batch

_SPACING = 8  # times an exact method's estimate: the least work between two of its bounds
_FRACTION = 0.3  # of the run's work between bounds, and of the gap or time that a bound may lose

Label = TypeVar("Label")


class _Task(NamedTuple, Generic[Label]):
    """A bound that another worker is proving, while the master goes on."""

    label: Label
    batch: Batch[Progress]
    due: float  # the run's work at which it is collected, so that no clock changes the run


class BoundSchedule(Generic[Label]):
    """Proves a team's bounds when they are needed or due.

    Where there is a relaxation, the bounds that are only due are *anytime bounds*: it stops short
    of the best reply's value. They are `interval` of work apart at least.
    """

    def __init__(self, portfolio: Portfolio, interval: float) -> None:
        self._portfolio, self._context = portfolio, portfolio.workspace.context
        self._interval = interval
        self._last = 0.0  # the run's work at the end of the last bound
        self._task: _Task[Label] | None = None
        self._gave_last = False  # whether the bound before the time limit has been proven

    def prove(self, query: Query, label: Label, elapsed: float) -> list[tuple[Label, float]]:
        """Lower `query.bound` if that is needed or due, after `elapsed` of the run's work.

        Returns any bound that another worker has finished, with the `label` of its query.
        """
        portfolio, before = self._portfolio, self._portfolio.work
        relaxation = portfolio.relaxation
        name, estimate = portfolio.next_exact(query)
        least = relaxation.usual_work if relaxation else estimate  # that a bound costs
        late = self._is_late(least)
        earlier = self._collect(query, math.inf if query.is_open or late else elapsed)
        since = elapsed - self._last
        due = query.bound == math.inf and not self._task and (late or since > _FRACTION * elapsed)
        affordable = name != "relaxation" and since > _SPACING * estimate
        if query.is_open or (due and (affordable or (late and not relaxation))):
            portfolio.run_exact(query)
        elif due and relaxation and (late or since > max(self._interval, least / 2)):
            self._tighten(relaxation, query, label, elapsed, math.inf if late else since / 2)
        else:
            return earlier
        self._gave_last |= late
        self._last = elapsed + portfolio.work - before
        return earlier

    def cancel(self) -> None:
        """Drop any bound that another worker is proving."""
        if self._task:
            self._task.batch.cancel()
        self._task = None

    def _tighten(
        self, relaxation: RelaxationMethod, query: Query, label: Label, elapsed: float, work: float
    ) -> None:
        slack = _FRACTION * (query.value - query.target)
        self._context.log(f"an anytime bound is due: relaxation, with a budget of {work:.2g}")
        if (workers := self._context.pool.workers) > 1 and work < math.inf:
            due = elapsed + work * others_gain(workers)  # so that the run should not wait for it
            self._task = _Task(label, relaxation.start(query, slack, work), due)
            return
        with self._portfolio.recording("relaxation") as call:
            attempt = relaxation.tighten(query, slack, work)
            call.work = self._portfolio.take("relaxation", query, attempt)

    def _collect(self, query: Query, elapsed: float) -> list[tuple[Label, float]]:
        task, relaxation = self._task, self._portfolio.relaxation
        if task is None or relaxation is None or elapsed < task.due:
            return []
        self._task = None
        with self._portfolio.recording("relaxation"):
            attempt = relaxation.collect(task.batch)
            query.accept(attempt)  # its plans are of use, but its bound is an earlier query's
        return [(task.label, attempt.bound)] if attempt.bound < math.inf else []

    def _is_late(self, work: float) -> bool:
        """Whether most of the time limit is used, and what is left allows little over `work`."""
        context = self._context
        soon = context.seconds_left < min(2 * work, _FRACTION * context.time_limit)
        return soon and not self._gave_last
