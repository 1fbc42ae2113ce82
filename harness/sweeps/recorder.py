"""Store what a sweep's runs report, and show the sweep's progress."""

import json
import time
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, Self

from algorithms.model.solution import Step
from harness.progress import Progress, bounds
from harness.runs.checkpoint_file import CheckpointFile
from harness.runs.request import NO_PROGRESS, Outcome, seats
from harness.sweeps.write_queue import WriteQueue
from reports.store.status import ActiveRun, StatusWriter
from reports.store.writer import Writer

if TYPE_CHECKING:
    from harness.runs.attempt import Attempt

_STATUS_SECONDS = 2.0  # rows go out at once; steps and the runs in flight wait this long


class Recorder:
    """The observer of a sweep, which turns its runs into rows, traces and progress lines.

    The scheduler's thread calls its methods, and the write queue's thread does the writing.
    """

    def __init__(
        self,
        suite: str,
        runs: int,
        writer: Writer,
        status_writer: StatusWriter,
        progress: Progress,
        quiet: bool = False,
    ) -> None:
        """Follow a sweep of so many `runs`. If `quiet`, the finished runs are not announced."""
        self._quiet = quiet
        self.saved = 0  # rows
        self._suite = suite
        self._runs = runs
        self._writer = writer
        self._status_writer = status_writer
        self._progress = progress
        self._done = 0
        self._unannounced: list[str] = []  # a run is announced only once its row is safe
        self._files: list[CheckpointFile | None] = []  # and only then is its checkpoint removed
        self._state = "running"
        self._running: list[Attempt] = []
        self._waiting_for: str | None = None
        self._rows_due = 0.0
        self._status_due = time.monotonic() + _STATUS_SECONDS

    def __enter__(self) -> Self:
        self._write_queue = WriteQueue(self._write, self._progress.log)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._state = "stopped" if kind else "finished"
        self._running, self._waiting_for = [], None
        self._write_queue.close(hurried=kind is not None and not issubclass(kind, Exception))

    def stepped(self, attempt: "Attempt", steps: list[Step]) -> None:
        """Queue new steps of a run for the traces table."""
        if steps:
            names = {"run_id": attempt.run.id, "attempt": attempt.id}
            self._writer.add_steps(step._asdict() | names for step in steps)

    def finished(self, attempt: "Attempt", outcome: Outcome) -> None:
        """Queue a finished run's row and solution, and the line that will announce it."""
        self._writer.add_run({"suite": self._suite, **_row(attempt, outcome)}, outcome.text)
        self._done += 1
        solution = outcome.solution
        self._files.append(attempt.file)
        self._unannounced.append(
            f"[{self._done}/{self._runs}] {attempt.run}: {solution.status}, "
            f"{bounds(solution.lower, solution.upper)}, {solution.seconds:.2f} s"
            + (f": {solution.message}" if solution.message else "")
        )

    def notice(self, line: str) -> None:
        """Show the user a line from the scheduler."""
        self._progress.log(line)

    def tick(self, running: "list[Attempt]", waiting_for: str | None) -> None:
        """Update the progress line, and raise any error that has ended the write queue."""
        self._write_queue.check()
        compiling = next((attempt.compiling for attempt in running if attempt.compiling), None)
        waiting_for = waiting_for or _the_compiler(compiling)
        self._running, self._waiting_for = running, waiting_for
        parts = [f"{self._done} of {self._runs} runs done"]
        parts += [f"{len(running)} running"] if running else []
        parts += [f"waiting for {waiting_for}"] if waiting_for else []
        self._progress.show(", ".join(parts))

    def write_now(self) -> None:
        """Have waiting rows written at once: Ray is slow to stop, and a job may be killed first."""
        self._running, self._waiting_for, self._rows_due = [], None, 0.0

    def _write(self, last: bool) -> None:
        began, ready = time.monotonic(), len(self._unannounced)
        status_due = last or began >= self._status_due
        if status_due or (ready and began >= self._rows_due):
            self._writer.flush()
            # A stream of tiny runs must not keep the driver writing.
            self._rows_due = time.monotonic() + min(
                10 * (time.monotonic() - began), _STATUS_SECONDS
            )
            if ready:
                self.saved += ready
                if not self._quiet:
                    self._progress.log("\n".join(self._unannounced[:ready]))
                for file in filter(None, self._files[:ready]):
                    file.remove()
                del self._unannounced[:ready], self._files[:ready]
        if status_due:
            self._status_writer.write_status(
                self._state,
                _the_compiler(self._progress.inner_status) or self._waiting_for,
                map(_active_run, self._running),
            )
            self._status_due = time.monotonic() + _STATUS_SECONDS


def _the_compiler(status: str | None) -> str | None:
    """Return what a sweep waits for while it has this status of compiling, if it has one."""
    return f"the compiler: {status}" if status else None


def _active_run(attempt: "Attempt") -> ActiveRun:
    run, step = attempt.run, attempt.step
    asked = run.id, str(run), attempt.columns.get("host"), run.workers, run.limits.time_limit
    return ActiveRun(*asked, step.seconds, step.iteration, step.lower, step.upper)


def _row(attempt: "Attempt", outcome: Outcome) -> dict[str, Any]:
    run, solution = attempt.run, outcome.solution
    last = solution.trace[-1] if solution.trace else NO_PROGRESS
    return {
        **last._asdict(),  # for the time in each phase
        **attempt.columns,
        "run_id": run.id,
        "problem_id": run.problem_id,
        "game": run.case.game,
        "opponent": seats(run.case.opponent),
        "concept": run.choice.concept,
        "constraints": run.case.constraints_name,
        "algorithm": run.choice.name,
        "algorithm_id": run.algorithm_id,
        "seed": run.seed,
        "workers": run.workers,
        "gap": run.limits.gap,
        "time_limit": run.limits.time_limit,
        "memory_limit_mb": _megabytes(run.limits.memory_limit),
        "status": solution.status,
        "stop_reason": solution.stop_reason,
        "lower": solution.lower,
        "upper": solution.upper,
        "violation": solution.violation,
        "iterations": solution.iterations,
        "seconds": solution.seconds,
        "cpu_seconds": outcome.cpu_seconds,
        "peak_memory_mb": _megabytes(outcome.peak_memory),
        "message": solution.message,
        "recheck": solution.recheck,
        "lower_check": solution.lower_check,
        "upper_check": solution.upper_check,
        "support": outcome.support,
        "details": json.dumps(solution.details),
        "restarts": attempt.restarts,
        "lost_tasks": outcome.lost_tasks,
        "finished": datetime.now(UTC),
        "attempt": attempt.id,
    }


def _megabytes(size: int | None) -> float | None:
    return None if size is None else size / 1e6
