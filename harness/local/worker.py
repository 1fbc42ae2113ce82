"""The child process of a sweep without Ray, which makes one run after another.

It reads pickled requests from standard input, and writes pickled messages to standard output. What
it has sent is out of the process at once, even if the next thing it does is hang in native code.
"""

import gc
import math
import os
import pickle
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import IO, Any, NamedTuple

import psutil

from algorithms.model.problem import Problem
from algorithms.model.solution import Solution, Step
from algorithms.registry import ENTRIES
from algorithms.run import salvage
from algorithms.runtime.context import Context, Stop
from games.loading import Recipe
from games.model import Game
from harness.errors import describe
from harness.machine import describe_machine, peak_memory, reset_peak_memory
from harness.runs.enforcement import LimitChecker, ProcessLimits
from harness.runs.execution import Host, execute
from harness.runs.hosting import (
    LEFTOVER_BYTES,
    game_columns,
    sendable,
    untimed_limits,
    warm_up,
)
from harness.runs.request import NO_PROGRESS, Outcome, Run
from harness.runs.resuming import Checkpointer, SavedState


class Request(NamedTuple):
    """The driver's request for one attempt at a run."""

    run: Run
    recipe: Recipe | None  # None for the game of the previous request
    saved: SavedState
    to_file: bool  # whether checkpoints go to a file, and so also hold the best bounds


class Heartbeat(NamedTuple):
    """The limits to which the driver is to hold this process, and the time on their clock.

    Between heartbeats, the clock is assumed to be running.
    """

    pid: int  # on Windows, the process that the driver started may be only a launcher
    process_limits: ProcessLimits
    seconds: float = 0.0
    step: Step | None = None  # None for work that is off the run's clock
    cpu_seconds: float | None = None


class _Pipe:
    """This process's end of the pipes to the driver. Losing the driver ends the process."""

    def __init__(self) -> None:
        self._out = os.fdopen(os.dup(1), "wb")
        requests = os.fdopen(os.dup(0), "rb")
        os.dup2(2, 1)  # what an algorithm prints must not be taken for a message
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        self._lock = threading.Lock()
        self.requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._read, args=[requests], daemon=True).start()

    def send(self, message: object) -> None:
        with self._lock:
            try:
                self._out.write(pickle.dumps(message))
                self._out.flush()
            except OSError:
                os._exit(1)

    def _read(self, requests: IO[bytes]) -> None:
        try:
            while True:
                self.requests.put(pickle.load(requests))
        finally:
            os._exit(0)


def main() -> None:
    """Make the runs that the driver asks for, until it closes the pipe."""
    pipe = _Pipe()
    maker = _RunMaker(pipe)
    while True:
        outcome = maker.make(pickle.loads(pipe.requests.get()))
        with suppress(OSError, ValueError):
            sys.stdout.flush()
        pipe.send(outcome)


class _RunMaker:
    """What the process keeps between runs: the last game, and which algorithms are warm."""

    def __init__(self, pipe: _Pipe) -> None:
        self._pipe = pipe
        self._machine: dict[str, Any] = {**describe_machine(), "nodes": 1}
        self._game: Game | None = None
        self._warm: set[tuple[str, str, int, int]] = set()
        self._leftover = 0

    def make(self, request: Request) -> Outcome:
        run, host = request.run, None
        self._pipe.send(self._machine)
        try:
            if request.recipe:
                self._pipe.send(Heartbeat(os.getpid(), ProcessLimits(math.inf, math.inf)))
                self._game = None  # so that two games are never held at once
                self._game = request.recipe.build()
            assert self._game is not None
            self._pipe.send(game_columns(self._game))
            self._pipe.send(Heartbeat(os.getpid(), untimed_limits(run)))
            host = _ChildHost(self._pipe, request, run.case.problem(self._game))
            self._warm_up(run, host.problem)
            before = _resident()
            reset_peak_memory()
            outcome = host.outcome(execute(run, host.problem, host))
        except Exception as error:
            last = host.context.step if host and host.context else NO_PROGRESS
            return Outcome(run.cut_short(Stop("error", describe(error)), last))
        host = None
        if peak_memory() - before > LEFTOVER_BYTES / 10:
            gc.collect()
        self._leftover += _resident() - before
        return replace(outcome, reusable=self._leftover < LEFTOVER_BYTES)

    def _warm_up(self, run: Run, problem: Problem) -> None:
        sides = min(len(problem.team), 2), min(len(problem.opponents), 2)
        key = run.choice.name, run.choice.concept, *sides
        if run.choice.name.partition(":")[0] in ENTRIES and key not in self._warm:
            self._warm.add(key)
            warm_up(run.choice, *sides)


class _ChildHost(Host):
    """The host of a run in the child process, which sends all its progress to the driver."""

    def __init__(self, pipe: _Pipe, request: Request, problem: Problem) -> None:
        self.problem = problem
        self._pipe = pipe
        self._run = request.run
        self._checkpointer = Checkpointer(request.saved, pipe.send)
        self._with_bounds = request.to_file and not request.run.case.constraints
        self._checker: LimitChecker | None = None
        self._used: tuple[float, int] = 0.0, 0  # the algorithm's CPU seconds and peak memory

    @contextmanager
    def around(self, context: Context) -> Iterator[None]:
        self._checkpointer.attach(context, with_bounds=self._with_bounds)
        try:
            yield
        finally:
            self._used = context.clock.cpu_seconds, peak_memory()
            with context.clock.paused():
                self._pipe.send(Heartbeat(os.getpid(), untimed_limits(self._run)))
            self._checkpointer.keep_best(context)

    def heartbeat(self, context: Context, process_limits: ProcessLimits) -> None:
        step, cpu_seconds = context.step, context.clock.cpu_seconds
        self._pipe.send(Heartbeat(os.getpid(), process_limits, step.seconds, step, cpu_seconds))
        self._checker = self._checker or LimitChecker(process_limits)
        if context.clock.running and (stop := self._checker.salvage_due(step.seconds)):
            self._used = cpu_seconds, peak_memory()
            with suppress(Exception):  # the driver has the bounds, and kills the run either way
                run = self._run
                solution = salvage(self.problem, run.choice, run.limits, context, stop)
                self._pipe.send(self.outcome(solution))  # not reusable, so the driver kills it

    def step(self, step: Step) -> None:
        self._pipe.send(step)

    def outcome(self, solution: Solution) -> Outcome:
        cpu_seconds, peak = self._used
        sent = sendable(solution, self.problem.game)
        return replace(sent, cpu_seconds=cpu_seconds, peak_memory=peak or peak_memory())


def _resident() -> int:
    return psutil.Process().memory_info().rss
