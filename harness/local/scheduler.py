"""Make runs one at a time in a child process, and kill it if it passes a limit."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import psutil

from algorithms.model.solution import Step
from algorithms.rehearsals import for_runs
from algorithms.runtime.compiling import compile_ahead
from algorithms.runtime.context import Stop
from games.loading import Recipe
from harness.local.process import ChildProcess, Died
from harness.local.worker import Heartbeat, Request
from harness.runs.attempt import MAX_RESTARTS, Attempt, Observer, Update
from harness.runs.enforcement import LimitChecker
from harness.runs.request import Outcome, Run
from harness.runs.resuming import SavedState

_CHECK_SECONDS = 0.02


class LocalScheduler:
    """The driver's loop without Ray. Its child process lasts from one sweep to the next."""

    def __init__(self) -> None:
        self._child: ChildProcess | None = None
        self._runs: Sequence[Run] = ()
        self._recipes: Mapping[str, Recipe] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._end_child()

    @contextmanager
    def given(self, runs: Sequence[Run], recipes: Mapping[str, Recipe]) -> Iterator[Self]:
        """Yield this scheduler with `runs` queued. `recipes` are keyed by game content.

        On each game and seed the algorithms take turns, in an order that their ids scramble. So
        none is always first, and a change in the machine's load falls on all alike.
        """
        compile_ahead(for_runs((run.choice, recipes[run.case.content].players) for run in runs))
        games = {content: n for n, content in enumerate(recipes)}
        self._runs = sorted(runs, key=lambda run: (games[run.case.content], run.seed, run.id))
        self._recipes = recipes
        self._child = self._child or ChildProcess()
        yield self

    def run(self, observer: Observer, *, checkpoints: Callable[[Run], Path] | None = None) -> None:
        """Make all the runs, and tell `observer` what happens.

        `checkpoints` names the file in which each run keeps its checkpoints.
        """
        for run in self._runs:
            attempt = Attempt.first(run, checkpoints(run) if checkpoints else None, observer.notice)
            while (outcome := self._attempt(attempt, observer)) is None:
                start = "its checkpoint" if attempt.checkpoint else "the beginning"
                observer.notice(f"{run}: its process died; restarting from {start}")
                attempt = attempt.again(evicted=False)
            observer.stepped(attempt, attempt.unreported_steps(outcome))
            observer.finished(attempt, outcome)

    def _attempt(self, attempt: Attempt, observer: Observer) -> Outcome | None:
        """Make one attempt, and return its outcome, or None if it is to be restarted."""
        child = self._child = self._child or ChildProcess()
        content = attempt.run.case.content
        recipe = None if child.game == content else self._recipes[content]
        saved = attempt.checkpoint or SavedState()
        child.send(Request(attempt.run, recipe, saved, attempt.file is not None))
        child.game, outcome = content, None
        try:
            outcome = _follow(child, attempt, observer)
        except Died as death:
            if attempt.restarts >= MAX_RESTARTS:
                message = f"its process died {MAX_RESTARTS + 1} times, last with {death}"
                outcome = attempt.cut_short(Stop("error", message))
        finally:
            if not (outcome and outcome.reusable):
                self._end_child()
        return outcome

    def _end_child(self) -> None:
        if self._child:
            self._child.kill()
            self._child = None


def _follow(child: ChildProcess, attempt: Attempt, observer: Observer) -> Outcome:
    """Pass on the child's messages until it has an outcome, or is far enough past a limit."""
    checker: LimitChecker | None = None
    origin = checked_at = 0.0  # `origin` is when the child's clock would have read 0
    while True:
        message, now = child.receive(_CHECK_SECONDS), time.monotonic()
        with suppress(psutil.Error):  # the process is gone, which `receive` will say
            match message:
                case Outcome():
                    return message
                case Step():
                    attempt.apply(Update([message], latest=message))
                    observer.stepped(attempt, [message])
                case SavedState():
                    attempt.apply(Update(checkpoint=message))
                case dict():
                    attempt.columns |= message
                case Heartbeat(pid, process_limits, seconds, step, cpu_seconds):
                    origin = now - seconds
                    attempt.apply(Update(latest=step, cpu_seconds=cpu_seconds))
                    if not checker or checker.process_limits != process_limits:
                        checker = LimitChecker(process_limits, pid)
            if now - checked_at >= _CHECK_SECONDS:
                checked_at = now
                observer.tick([attempt], None)
                if checker and (stop := checker.kill_due(now - origin)):
                    # No heartbeat comes from native code, so the last one's CPU time is too low.
                    attempt.cpu_seconds = None
                    attempt.apply(Update(seconds=now - origin, peak_memory=checker.peak))
                    return attempt.cut_short(stop)
