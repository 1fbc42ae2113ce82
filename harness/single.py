"""One run, watched by its user: in this process, or on Ray."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from algorithms.model.problem import Problem
from algorithms.model.solution import Solution, Step
from algorithms.run import salvage
from algorithms.runtime.context import Context, Stop
from games.errors import InputError
from games.loading import Recipe
from harness.progress import Progress
from harness.remote.start import scheduler_for
from harness.runs.checkpoint_file import CheckpointFile
from harness.runs.enforcement import Allowance, Gauge
from harness.runs.execution import Host, execute
from harness.runs.request import Outcome, Run
from harness.runs.resuming import Keeper, Saved

if TYPE_CHECKING:
    from harness.remote.attempt import Attempt

_SALVAGE_SECONDS = 30


def solve_here(
    run: Run, problem: Problem, last_words: Callable[[Outcome], int], checkpoint: Path | None = None
) -> Outcome:
    """If the algorithm cannot be stopped at a limit, call `last_words` and exit with its code."""
    with Progress() as progress:
        keeper = None
        if checkpoint:
            file = CheckpointFile(checkpoint, run, progress.log)
            keeper = Keeper(_read(file), file.write)
            if any(keeper.saved):
                progress.log(f"{run}: going on from {checkpoint}")
        host = _OwnProcess(run, problem, progress, last_words, keeper)
        return Outcome(execute(run, problem, host))


def solve_on_ray(
    run: Run, recipe: Recipe, address: str | None, checkpoint: Path | None = None
) -> Outcome:
    with Progress() as progress:
        if checkpoint:
            _read(CheckpointFile(checkpoint, run, progress.log))  # to refuse it before Ray starts
        progress.show("starting Ray")
        with scheduler_for([run], {recipe.content: recipe}, address) as scheduler:
            files = (lambda _: checkpoint) if checkpoint else None
            scheduler.run(viewer := _Viewer(progress), keep_interrupted=True, checkpoints=files)
    return viewer.outcome


def _read(file: CheckpointFile) -> Saved:
    try:
        return file.read()
    except InputError as error:
        raise InputError(f"{error}; it is left as it is. Name another file, or remove it") from None


class _OwnProcess(Host):
    def __init__(
        self,
        run: Run,
        problem: Problem,
        progress: Progress,
        last_words: Callable[[Outcome], int],
        keeper: Keeper | None,
    ) -> None:
        self._run = run
        self._problem = problem
        self._progress = progress
        self._last_words = last_words
        self._keeper = keeper
        self._gauge: Gauge | None = None

    @contextmanager
    def around(self, context: Context) -> Iterator[None]:
        if self._keeper:
            self._keeper.attach(context, with_bounds=not self._problem.constrained)
        try:
            yield
        finally:
            if self._keeper:
                self._keeper.keep_best(context)

    def pulse(self, context: Context, allowance: Allowance) -> None:
        step = context.step
        self._progress.show_step(step)
        self._gauge = self._gauge or Gauge(allowance)
        if context.clock.running and (stop := self._gauge.kill_due(step.seconds)):
            self._progress.__exit__()
            code = 1
            try:
                code = self._last_words(Outcome(self._salvaged(context, stop)))
            finally:
                os._exit(code)

    def log(self, line: str) -> None:
        self._progress.log(line)

    def _salvaged(self, context: Context, stop: Stop) -> Solution:
        run, step = self._run, context.step
        with suppress(Exception):  # the bounds alone will do, if the strategies cannot be had
            arguments = self._problem, run.choice, run.limits, context, stop
            return ThreadPoolExecutor(1).submit(salvage, *arguments).result(_SALVAGE_SECONDS)
        return run.cut_short(stop, step)


class _Viewer:
    outcome: Outcome

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def stepped(self, attempt: "Attempt", steps: list[Step]) -> None:
        """The line shows `attempt.step`, which is at least as new."""

    def finished(self, attempt: "Attempt", outcome: Outcome) -> None:
        self.outcome = outcome

    def notice(self, line: str) -> None:
        self._progress.log(line)

    def tick(self, running: "list[Attempt]", waiting_for: str | None) -> None:
        if running:
            self._progress.show_step(running[0].step)
        else:
            self._progress.show(f"waiting for {waiting_for}")
