"""The driver's view of one try at a run."""

import asyncio
import uuid
from dataclasses import dataclass, field
from typing import Any, Protocol

from algorithms.model.solution import Step
from algorithms.runtime.context import Stop
from harness.remote.node_monitor import News, later
from harness.runs.checkpoint_file import CheckpointFile
from harness.runs.request import NO_PROGRESS, Outcome, Run
from harness.runs.resuming import Saved


@dataclass
class Attempt:
    run: Run
    restarts: int = 0
    checkpoint: Saved | None = None
    evictions: int = 0  # of the restarts, those because its node was out of memory
    file: CheckpointFile | None = None  # where its checkpoints outlast the driver
    id: str = field(default_factory=lambda: uuid.uuid4().hex[:16])
    facts: dict[str, Any] = field(default_factory=dict)  # columns about the machine and the game
    latest: Step = NO_PROGRESS
    seconds: float = 0.0
    steps: int = 0  # that the observer has been given
    cpu_seconds: float | None = None
    peak_memory: int = 0
    over_share: bool = False
    killed: Stop | None = None
    salvaged: Outcome | None = None
    ended: asyncio.Future[None] | None = None  # done once a warden has killed a process of it

    def again(self, *, evicted: bool) -> "Attempt":
        evictions = self.evictions + evicted
        return Attempt(self.run, self.restarts + 1, self.checkpoint, evictions, self.file)

    @property
    def step(self) -> Step:
        """Where the run stands, as far as is known."""
        return self.latest._replace(seconds=self.seconds)

    def hear(self, news: News) -> None:
        self.steps += len(news.steps)
        self.latest = later(self.latest, news.latest) if news.latest else self.latest
        self.checkpoint = news.checkpoint or self.checkpoint
        if self.file and news.checkpoint:
            self.file.write(news.checkpoint)
        self.cpu_seconds = news.cpu_seconds or self.cpu_seconds
        self.peak_memory = max(self.peak_memory, news.peak_memory)
        self.seconds = max(self.seconds, news.seconds, self.latest.seconds)
        self.over_share |= news.over_share
        if news.killed:
            self.killed, self.salvaged = news.killed, news.salvaged or self.salvaged
            if self.ended:
                self.ended.cancel()

    def cut_short(self, stop: Stop) -> Outcome:
        solution = self.run.cut_short(stop, self.step)
        return Outcome(solution, cpu_seconds=self.cpu_seconds, peak_memory=self.peak_memory or None)


class Observer(Protocol):
    """Told what happens, always from the scheduler's one thread."""

    def stepped(self, attempt: Attempt, steps: list[Step]) -> None: ...

    def finished(self, attempt: Attempt, outcome: Outcome) -> None: ...

    def notice(self, line: str) -> None: ...

    def tick(self, running: list[Attempt], waiting_for: str | None) -> None:
        """Called several times a second."""
