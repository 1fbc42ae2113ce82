"""The actor that hosts a run, and with it the master LP. It makes one run after another."""

import gc
import math
import os
import sys
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial

import psutil
import ray

from algorithms.model.problem import Problem
from algorithms.model.solution import Solution, Step
from algorithms.registry import ENTRIES
from algorithms.rehearsals import for_runs
from algorithms.run import salvage
from algorithms.runtime.compiling import compiled_when_needed
from algorithms.runtime.context import Context, Stop
from algorithms.runtime.parallel import SWITCH_SECONDS
from games.loading import Recipe
from games.model import Game
from harness.errors import describe
from harness.machine import describe_machine, peak_memory, reset_peak_memory
from harness.remote.monitor_connection import MonitorConnection, connect_to_monitor
from harness.remote.node_monitor import Compiling, Heartbeat
from harness.remote.pool import TaskPool
from harness.remote.tasks import Placement, WarmUp, start_worker
from harness.runs.enforcement import LimitChecker, ProcessLimits
from harness.runs.execution import Host, execute
from harness.runs.hosting import LEFTOVER_BYTES, game_columns, sendable, untimed_limits
from harness.runs.request import NO_PROGRESS, Outcome, Run
from harness.runs.resuming import Checkpointer, SavedState


class GameLost(Exception):
    """The node that held the only copy of the built game is gone."""


@ray.remote(num_cpus=0)  # its bundle holds its CPU
class Runner:
    """The Ray actor of a reservation, which builds games and makes runs."""

    def __init__(self, placement: Placement) -> None:
        self._placement = placement
        self._monitor = connect_to_monitor(placement.monitor_folders[0])
        self._game: tuple[str, Game] | None = None
        self._warm: set[tuple[str, str, int, int]] = set()
        self._warming: dict[int, Future[None]] = {}  # by bundle
        self._leftover = 0
        if (
            len(placement.monitor_folders) > 1
        ):  # the pool's dispatcher must not wait long for the GIL
            sys.setswitchinterval(SWITCH_SECONDS)

    def machine(self) -> dict[str, str | None]:
        """Return the columns of a row that describe this actor's machine."""
        return describe_machine()

    @ray.method(num_returns=2)
    def build(self, recipe: Recipe, attempt: str) -> tuple[Game, dict[str, int]]:
        """Return the built game, which stays in the object store, and its size for the driver."""
        unlimited = ProcessLimits(math.inf, math.inf)  # watched only for who fills the node
        self._monitor.send(
            Heartbeat(attempt, os.getpid(), self._placement.shares[0], unlimited, 0.0)
        )
        try:
            game = recipe.build()
        finally:
            self._monitor.send(None)
        return game, game_columns(game)

    def run(
        self, run: Run, attempt: str, built: list[ray.ObjectRef], saved: SavedState, to_file: bool
    ) -> Outcome:
        """Make one attempt at `run`, going on from `saved`.

        If checkpoints go `to_file`, they also hold the best bounds and strategies.
        """
        game = self._fetch(run.case.content, built[0])
        if (share := self._placement.shares[0]).is_limit:
            run = replace(run, limits=replace(run.limits, memory_limit=int(share.size)))
        host = _ActorHost(self._monitor, self._placement, run, attempt, saved, to_file)
        host.limit_untimed_work()
        try:
            return self._run(run, game, host)
        except Exception as error:
            last = host.context.step if host.context else NO_PROGRESS
            return Outcome(run.cut_short(Stop("error", describe(error)), last))
        finally:
            self._monitor.send(None)

    def _run(self, run: Run, game: Game, host: "_ActorHost") -> Outcome:
        problem = host.problem = run.case.problem(game)
        host.warming = self._warm_up(run, problem)
        before = _resident()
        reset_peak_memory()
        outcome = host.outcome(execute(run, problem, host))
        del problem
        host.context = host.pool = host.problem = None
        if peak_memory() - before > LEFTOVER_BYTES / 10:
            gc.collect()
        self._leftover += _resident() - before
        return replace(outcome, reusable=self._leftover < LEFTOVER_BYTES)

    def _fetch(self, content: str, built: ray.ObjectRef) -> Game:
        if self._game is None or self._game[0] != content:
            self._game = None
            try:
                self._game = content, ray.get(built)
            except ray.exceptions.RayError:
                raise GameLost from None
        return self._game[1]

    def _warm_up(self, run: Run, problem: Problem) -> dict[int, Future[None]]:
        """Solve a tiny game on every CPU, and return the calls on other CPUs that are not done.

        Only this CPU is waited for. A user's algorithm is never called unasked, but its compilation
        is off the clock all the same.
        """
        if run.choice.name.partition(":")[0] not in ENTRIES:
            return {}
        sides = min(len(problem.team), 2), min(len(problem.opponents), 2)
        if (key := (run.choice.name, run.choice.concept, *sides)) not in self._warm:
            self._warm.add(key)
            warm_up, placement = WarmUp(run.choice, *sides), self._placement
            for bundle, monitor_folder in enumerate(placement.monitor_folders[1:], 1):
                task = start_worker.options(scheduling_strategy=placement.bundle(bundle))
                self._warming[bundle] = task.remote(monitor_folder, warm_up).future()
            # One CPU, since the node's others may be timing runs. Its other actors share the work.
            with compiled_when_needed(
                partial(for_runs, [(run.choice, len(problem.game.players))]),
                cpus=1,
                on_status=lambda status: self._monitor.send(Compiling(status)),
            ):
                warm_up.run(placement.monitor_folders[0])
        return {bundle: call for bundle, call in self._warming.items() if not call.done()}


class _ActorHost(Host):
    """The host of a run in a Ray actor, which sends all its progress to the node monitor."""

    def __init__(
        self,
        monitor: MonitorConnection,
        placement: Placement,
        run: Run,
        attempt: str,
        saved: SavedState,
        to_file: bool,
    ) -> None:
        self.pool: TaskPool | None = None
        self.problem: Problem | None = None
        self.warming: dict[int, Future[None]] = {}
        self._cpu_seconds = 0.0
        self._peak_memory = 0  # the algorithm's, without the recheck's
        self._checker: LimitChecker | None = None
        self._monitor = monitor
        self._placement = placement
        self._run = run
        self._attempt = attempt
        self._heartbeat = partial(Heartbeat, attempt, os.getpid(), placement.shares[0])
        self._checkpointer = Checkpointer(saved, monitor.send)
        self._with_bounds = to_file and not run.case.constraints

    @contextmanager
    def around(self, context: Context) -> Iterator[None]:
        self._checkpointer.attach(context, with_bounds=self._with_bounds)
        if self._run.workers > 1:
            self.pool = TaskPool(self._placement, self._attempt, context, self.warming)
            context.pool = self.pool
        try:
            threads = self.pool.threads.in_use() if self.pool else nullcontext()
            with threads:
                yield
        finally:
            if self.pool:
                self.pool.close()
                if times := self.pool.times:
                    context.details["task_times"] = times.summary(context.clock.seconds)
            self._measure(context)
            self.limit_untimed_work()
            self._checkpointer.keep_best(context)

    def heartbeat(self, context: Context, process_limits: ProcessLimits) -> None:
        step, cpu_seconds = context.step, context.clock.cpu_seconds
        self._monitor.send(self._heartbeat(process_limits, step.seconds, step, cpu_seconds))
        context.interrupted |= self._monitor.interrupted()
        self._checker = self._checker or LimitChecker(process_limits)
        if (
            self.problem
            and context.clock.running
            and (stop := self._checker.salvage_due(step.seconds))
        ):
            self._measure(context)
            with suppress(
                Exception
            ):  # the node monitor has the bounds, and kills the run either way
                solution = salvage(self.problem, self._run.choice, self._run.limits, context, stop)
                self._monitor.send(self.outcome(solution))

    def urgent_stop(self, context: Context) -> Stop | None:
        """Return the `Stop` for Ctrl-C while in a pool item, which cannot check the context."""
        in_item = self.pool and self.pool.in_item
        return context.reason_to_stop() if context.interrupted and in_item else None

    def step(self, step: Step) -> None:
        self._monitor.send(step)

    def log(self, line: str) -> None:
        self._monitor.send(line)

    def limit_untimed_work(self) -> None:
        """Set a generous limit on work that is off the clock, so that it cannot hang the sweep."""
        self._monitor.send(self._heartbeat(untimed_limits(self._run), 0.0))

    def outcome(self, solution: Solution) -> Outcome:
        assert self.problem is not None
        pool = self.pool
        return replace(
            sendable(solution, self.problem.game),
            cpu_seconds=self._cpu_seconds,
            peak_memory=max(self._peak_memory or peak_memory(), pool.peak_memory if pool else 0),
            lost_tasks=pool.lost_tasks if pool else 0,
            evicted=bool(pool and pool.evicted),
        )

    def _measure(self, context: Context) -> None:
        self._cpu_seconds, self._peak_memory = context.clock.cpu_seconds, peak_memory()


def _resident() -> int:
    return psutil.Process().memory_info().rss
