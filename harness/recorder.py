"""Write down what a sweep's runs report, and tell the user."""

import json
import time
from datetime import UTC, datetime
from typing import Any

from algorithms.model.solution import Step
from harness.progress import Progress, bounds
from harness.remote.attempt import Attempt
from harness.runs import NO_PROGRESS, Outcome, digest, seats
from reports.writer import Writer

_STEP_FLUSH_SECONDS = 2.0  # rows go out at the next tick; steps alone wait this long


class Recorder:
    def __init__(self, suite: str, runs: int, writer: Writer, progress: Progress) -> None:
        self._suite = suite
        self._runs = runs
        self._writer = writer
        self._progress = progress
        self._done = 0
        self._unsaid: list[str] = []  # a run is announced only once its row is safe
        self._flushed_at = time.monotonic()
        self._flush_seconds = 0.0  # a stream of tiny runs must not keep the driver writing

    def stepped(self, attempt: Attempt, steps: list[Step]) -> None:
        if steps:
            names = {"run_id": attempt.run.id, "attempt": attempt.id}
            self._writer.add_steps(step._asdict() | names for step in steps)

    def finished(self, attempt: Attempt, outcome: Outcome) -> None:
        self._writer.add_run({"suite": self._suite, **_row(attempt, outcome)}, outcome.text)
        self._done += 1
        solution = outcome.solution
        self._unsaid.append(
            f"[{self._done}/{self._runs}] {attempt.run}: {solution.status}, "
            f"{bounds(solution.lower, solution.upper)}, {solution.seconds:.2f} s"
            + (f": {solution.message}" if solution.message else "")
        )

    def restarted(self, attempt: Attempt) -> None:
        start = "its checkpoint" if attempt.checkpoint else "the beginning"
        self._progress.log(f"{attempt.run}: its process or node died; restarting from {start}")

    def tick(self, running: list[Attempt]) -> None:
        waited = time.monotonic() - self._flushed_at
        if waited > max(self._flush_seconds * 10, 0 if self._unsaid else _STEP_FLUSH_SECONDS):
            self.flush()
        state = f"{len(running)} running" if running else "waiting for the cluster"
        self._progress.show(f"{self._done} of {self._runs} runs done, {state}")

    def flush(self) -> None:
        began = time.monotonic()
        self._writer.flush()
        self._flushed_at = time.monotonic()
        self._flush_seconds = min(self._flushed_at - began, _STEP_FLUSH_SECONDS / 10)
        if self._unsaid:
            self._progress.log("\n".join(self._unsaid))
            self._unsaid.clear()


def _row(attempt: Attempt, outcome: Outcome) -> dict[str, Any]:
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
