"""One run, watched by its user: in this process, or on Ray."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from algorithms.model.problem import Problem
from algorithms.model.solution import Step
from algorithms.running.context import Context
from clusters.connection import connected
from games.loading import Recipe
from harness.enforcement import Allowance, Gauge
from harness.execution import Host, execute
from harness.progress import Progress
from harness.runs import Outcome, Run

if TYPE_CHECKING:
    from harness.remote.attempt import Attempt


def solve_here(run: Run, problem: Problem, last_words: Callable[[Outcome], int]) -> Outcome:
    """If the algorithm cannot be stopped at a limit, call `last_words` and exit with its code."""
    with Progress() as progress:
        return Outcome(execute(run, problem, _OwnProcess(run, progress, last_words)))


def solve_on_ray(run: Run, recipe: Recipe, address: str | None) -> Outcome:
    with Progress() as progress:
        progress.show("starting Ray")
        from harness.remote.scheduler import PACKAGES, Scheduler

        with connected(address, PACKAGES):
            viewer = _Viewer(progress)
            Scheduler([run], {recipe.content: recipe}).run(viewer, keep_interrupted=True)
    return viewer.outcome


class _OwnProcess(Host):
    def __init__(self, run: Run, progress: Progress, last_words: Callable[[Outcome], int]) -> None:
        self._run = run
        self._progress = progress
        self._last_words = last_words
        self._gauge: Gauge | None = None

    def pulse(self, context: Context, allowance: Allowance) -> None:
        step = context.step
        self._progress.show_step(step)
        self._gauge = self._gauge or Gauge(allowance)
        if context.clock.running and (stop := self._gauge.kill_due(step.seconds)):
            self._progress.__exit__()
            code = 1
            try:
                code = self._last_words(
                    Outcome(self._run.cut_short(stop.status, stop.message, step))
                )
            finally:
                os._exit(code)


class _Viewer:
    outcome: Outcome

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def stepped(self, attempt: "Attempt", steps: list[Step]) -> None:
        """The line shows `attempt.step`, which is at least as new."""

    def finished(self, attempt: "Attempt", outcome: Outcome) -> None:
        self.outcome = outcome

    def restarted(self, attempt: "Attempt") -> None:
        self._progress.log("the run's process or node died; restarting")

    def tick(self, running: "list[Attempt]") -> None:
        if running:
            self._progress.show_step(running[0].step)
        else:
            self._progress.show("waiting for the cluster")
