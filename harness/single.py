"""Make a single run while showing its progress, in this process or on Ray."""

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
from algorithms.runtime.interruption import protect_result
from games.errors import InputError
from games.loading import Recipe
from harness.progress import Progress
from harness.remote.start import scheduler_for
from harness.runs.checkpoint_file import CheckpointFile
from harness.runs.enforcement import LimitChecker, ProcessLimits
from harness.runs.execution import Host, execute
from harness.runs.local_pool import local_pool
from harness.runs.request import Outcome, Run
from harness.runs.resuming import Checkpointer, SavedState

if TYPE_CHECKING:
    from harness.runs.attempt import Attempt

_SALVAGE_SECONDS = 30


def solve_here(
    run: Run, problem: Problem, conclude: Callable[[Outcome], int], checkpoint: Path | None = None
) -> Outcome:
    """Make `run` in this process, saving to and resuming from `checkpoint` if it is given.

    If the algorithm cannot be stopped at a limit, `conclude` is called with the best outcome so
    far, and the process exits with the code that it returns.
    """
    pool = local_pool(run.workers)
    with Progress() as progress:
        checkpointer = None
        if checkpoint:
            file = CheckpointFile(checkpoint, run, progress.log)
            checkpointer = Checkpointer(_read(file), file.write)
            if any(checkpointer.saved):
                progress.log(f"{run}: going on from {checkpoint}")
        host = _OwnProcess(run, problem, progress, conclude, checkpointer)
        return Outcome(execute(run, problem, host, pool))


def solve_on_ray(
    run: Run, recipe: Recipe, address: str | None, checkpoint: Path | None = None
) -> Outcome:
    """Make `run` on the Ray at `address`, or on a private one. Ctrl-C keeps the best so far."""
    with Progress() as progress:
        if checkpoint:
            _read(CheckpointFile(checkpoint, run, progress.log))  # to refuse it before Ray starts
        progress.show("starting Ray")
        with scheduler_for([run], {recipe.content: recipe}, address) as scheduler:
            files = (lambda _: checkpoint) if checkpoint else None
            scheduler.run(
                observer := _SingleRunObserver(progress), keep_interrupted=True, checkpoints=files
            )
            protect_result()
    return observer.outcome


def _read(file: CheckpointFile) -> SavedState:
    try:
        return file.read()
    except InputError as error:
        raise InputError(f"{error}; it is left as it is. Name another file, or remove it") from None


class _OwnProcess(Host):
    """The host of a run in the user's own process, which has no node monitor to kill it."""

    def __init__(
        self,
        run: Run,
        problem: Problem,
        progress: Progress,
        conclude: Callable[[Outcome], int],
        checkpointer: Checkpointer | None,
    ) -> None:
        self._run = run
        self._problem = problem
        self._progress = progress
        self._conclude = conclude
        self._checkpointer = checkpointer
        self._checker: LimitChecker | None = None

    @contextmanager
    def around(self, context: Context) -> Iterator[None]:
        if self._checkpointer:
            self._checkpointer.attach(context, with_bounds=not self._problem.constrained)
        try:
            yield
        finally:
            protect_result()
            if self._checkpointer:
                self._checkpointer.keep_best(context)

    def heartbeat(self, context: Context, process_limits: ProcessLimits) -> None:
        step = context.step
        self._progress.show_step(step)
        self._checker = self._checker or LimitChecker(process_limits)
        if context.clock.running and (stop := self._checker.kill_due(step.seconds)):
            self._progress.__exit__()
            code = 1
            try:
                code = self._conclude(Outcome(self._salvaged(context, stop)))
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


class _SingleRunObserver:
    """An observer that shows the progress of one run on Ray, and keeps its outcome."""

    outcome: Outcome

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def stepped(self, attempt: "Attempt", steps: list[Step]) -> None:
        """Do nothing, since `tick` shows `attempt.step`, which is at least as new."""

    def finished(self, attempt: "Attempt", outcome: Outcome) -> None:
        self.outcome = outcome

    def notice(self, line: str) -> None:
        self._progress.log(line)

    def tick(self, running: "list[Attempt]", waiting_for: str | None) -> None:
        if running:
            self._progress.show_step(running[0].step)
        else:
            self._progress.show(f"waiting for {waiting_for}")
