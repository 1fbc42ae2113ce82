"""The driver's record of one attempt at a run, and the interface for following attempts."""

import asyncio
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from algorithms.model.solution import Step
from algorithms.runtime.context import Stop
from harness.runs.checkpoint_file import CheckpointFile
from harness.runs.request import NO_PROGRESS, Outcome, Run
from harness.runs.resuming import SavedState

MAX_RESTARTS = 3


@dataclass
class Update:
    """All that has been heard of one attempt since the driver last took it in."""

    steps: list[Step] = field(default_factory=list)
    log: list[str] = field(default_factory=list)  # the lines of a verbose run
    latest: Step | None = None  # also has the bounds that were offered between steps
    checkpoint: SavedState | None = None
    cpu_seconds: float | None = None
    peak_memory: int = 0
    seconds: float = 0.0  # on the run's clock, which its tasks keep while the actor waits
    over_share: bool = False  # whether it has held more memory than it may
    killed: Stop | None = None
    compiling: str | None = None  # how far its kernels are, or "" once they are compiled
    salvaged: Outcome | None = None  # by a run that was stuck, just before it was killed


@dataclass
class Attempt:
    """One attempt at a run, with all that the driver has heard of it. A restart is a new one."""

    run: Run
    restarts: int = 0
    checkpoint: SavedState | None = None
    evictions: int = 0  # of the restarts, those because its node was out of memory
    file: CheckpointFile | None = None  # where its checkpoints outlast the driver
    id: str = field(default_factory=lambda: uuid.uuid4().hex[:16])
    columns: dict[str, Any] = field(default_factory=dict)  # columns about the machine and the game
    latest: Step = NO_PROGRESS
    seconds: float = 0.0
    steps: int = 0  # that the observer has been given
    cpu_seconds: float | None = None
    peak_memory: int = 0
    over_share: bool = False
    killed: Stop | None = None
    salvaged: Outcome | None = None
    compiling: str = ""
    ended: asyncio.Future[None] | None = None  # done once a node monitor has killed a process of it

    @classmethod
    def first(cls, run: Run, path: Path | None, log: Callable[[str], None]) -> "Attempt":
        """Return a driver's first attempt at `run`, which goes on from any checkpoint at `path`."""
        if not path:
            return cls(run)
        file = CheckpointFile(path, run, log)
        if not any(saved := file.read_or_set_aside()):
            return cls(run, file=file)
        log(f"{run}: going on from {file.path}")
        return cls(run, restarts=1, checkpoint=saved, file=file)

    def again(self, *, evicted: bool) -> "Attempt":
        """Return the next attempt at the same run, which starts from the last checkpoint."""
        evictions = self.evictions + evicted
        return Attempt(self.run, self.restarts + 1, self.checkpoint, evictions, self.file)

    @property
    def step(self) -> Step:
        """The latest known iteration and bounds, with the latest known time."""
        return self.latest._replace(seconds=self.seconds)

    def apply(self, update: Update) -> None:
        """Take in an update, and write its checkpoint to the file, if any."""
        self.steps += len(update.steps)
        self.latest = later(self.latest, update.latest) if update.latest else self.latest
        self.checkpoint = update.checkpoint or self.checkpoint
        if self.file and update.checkpoint:
            self.file.write(update.checkpoint)
        self.cpu_seconds = update.cpu_seconds or self.cpu_seconds
        self.peak_memory = max(self.peak_memory, update.peak_memory)
        self.seconds = max(self.seconds, update.seconds, self.latest.seconds)
        self.over_share |= update.over_share
        self.compiling = self.compiling if update.compiling is None else update.compiling
        if update.killed:
            self.killed, self.salvaged = update.killed, update.salvaged or self.salvaged
            if self.ended:
                self.ended.cancel()

    def unreported_steps(self, outcome: Outcome) -> list[Step]:
        """Return the steps of the outcome's trace that the observer has not been given."""
        trace = outcome.solution.trace
        return list(trace if outcome.text is None else trace[self.steps :])

    def cut_short(self, stop: Stop) -> Outcome:
        """Return the outcome of an attempt that left only its last bounds, and no strategies."""
        solution = self.run.cut_short(stop, self.step)
        return Outcome(solution, cpu_seconds=self.cpu_seconds, peak_memory=self.peak_memory or None)


class Observer(Protocol):
    """A receiver of the scheduler's events. It is always called from the scheduler's thread."""

    def stepped(self, attempt: Attempt, steps: list[Step]) -> None:
        """Receive the steps that an attempt has reported since the last call."""

    def finished(self, attempt: Attempt, outcome: Outcome) -> None:
        """Receive the final outcome of a run."""

    def notice(self, line: str) -> None:
        """Receive text that the user should see."""

    def tick(self, running: list[Attempt], waiting_for: str | None) -> None:
        """Receive the running attempts and what the others wait for, several times a second."""


def later(first: Step | None, second: Step) -> Step:
    """Return the later of two steps. Heartbeats and steps may arrive out of order."""
    return first if first and first.seconds > second.seconds else second
