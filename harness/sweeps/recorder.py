"""Write down what a sweep's runs report, and tell the user."""

import json
import time
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, Self

from algorithms.model.solution import Step
from harness.progress import Progress, bounds
from harness.runs.checkpoint_file import CheckpointFile
from harness.runs.request import NO_PROGRESS, Outcome, digest, seats
from harness.sweeps.write_queue import Courier
from reports.store.status import ActiveRun, StatusWriter
from reports.store.writer import Writer

if TYPE_CHECKING:
    from harness.remote.attempt import Attempt

_BEAT_SECONDS = 2.0  # rows go out at once; steps and the runs in flight wait this long


class Recorder:
    """The scheduler's thread tells it what happens, and its courier's thread writes that down."""

    def __init__(
        self, suite: str, runs: int, writer: Writer, status_writer: StatusWriter, progress: Progress
    ) -> None:
        self.saved = 0  # rows
        self._suite = suite
        self._runs = runs
        self._writer = writer
        self._status_writer = status_writer
        self._progress = progress
        self._done = 0
        self._unsaid: list[str] = []  # a run is announced only once its row is safe
        self._files: list[CheckpointFile | None] = []  # and only then is its checkpoint removed
        self._state = "running"
        self._running: list[Attempt] = []
        self._waiting_for: str | None = "Ray to start"
        self._rows_due = 0.0
        self._beat_due = time.monotonic() + _BEAT_SECONDS

    def __enter__(self) -> Self:
        self._courier = Courier(self._deliver, self._progress.log)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._state = "stopped" if kind else "finished"
        self._running, self._waiting_for = [], None
        self._courier.close(hurried=kind is not None and not issubclass(kind, Exception))

    def stepped(self, attempt: "Attempt", steps: list[Step]) -> None:
        if steps:
            names = {"run_id": attempt.run.id, "attempt": attempt.id}
            self._writer.add_steps(step._asdict() | names for step in steps)

    def finished(self, attempt: "Attempt", outcome: Outcome) -> None:
        self._writer.add_run({"suite": self._suite, **_row(attempt, outcome)}, outcome.text)
        self._done += 1
        solution = outcome.solution
        self._files.append(attempt.file)
        self._unsaid.append(
            f"[{self._done}/{self._runs}] {attempt.run}: {solution.status}, "
            f"{bounds(solution.lower, solution.upper)}, {solution.seconds:.2f} s"
            + (f": {solution.message}" if solution.message else "")
        )

    def notice(self, line: str) -> None:
        self._progress.log(line)

    def tick(self, running: "list[Attempt]", waiting_for: str | None) -> None:
        self._courier.check()
        self._running, self._waiting_for = running, waiting_for
        parts = [f"{self._done} of {self._runs} runs done"]
        parts += [f"{len(running)} running"] if running else []
        parts += [f"waiting for {waiting_for}"] if waiting_for else []
        self._progress.show(", ".join(parts))

    def wind_up(self) -> None:
        """Write at once: Ray is slow to shut down, and `ray job stop` may not wait for that."""
        self._running, self._waiting_for, self._rows_due = [], None, 0.0

    def _deliver(self, last: bool) -> None:
        began, ready = time.monotonic(), len(self._unsaid)
        beat = last or began >= self._beat_due
        if beat or (ready and began >= self._rows_due):
            self._writer.flush()
            # A stream of tiny runs must not keep the driver writing.
            self._rows_due = time.monotonic() + min(10 * (time.monotonic() - began), _BEAT_SECONDS)
            if ready:
                self.saved += ready
                self._progress.log("\n".join(self._unsaid[:ready]))
                for file in filter(None, self._files[:ready]):
                    file.remove()
                del self._unsaid[:ready], self._files[:ready]
        if beat:
            self._status_writer.write_status(
                self._state, self._waiting_for, map(_flight, self._running)
            )
            self._beat_due = time.monotonic() + _BEAT_SECONDS


def _flight(attempt: "Attempt") -> ActiveRun:
    run, step = attempt.run, attempt.step
    asked = run.id, str(run), attempt.facts.get("host"), run.workers, run.limits.time_limit
    return ActiveRun(*asked, step.seconds, step.iteration, step.lower, step.upper)


def _row(attempt: "Attempt", outcome: Outcome) -> dict[str, Any]:
    run, solution = attempt.run, outcome.solution
    last = solution.trace[-1] if solution.trace else NO_PROGRESS
    return {
        **last._asdict(),  # for the time in each phase
        **attempt.facts,
        "run_id": run.id,
        "problem_id": run.problem_id,
        "game": run.case.game,
        "opponent": seats(run.case.opponent),
        "concept": run.choice.concept,
        "constraints": run.case.constraints_name,
        "algorithm": run.choice.name,
        "algorithm_id": digest(run.choice.content),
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
