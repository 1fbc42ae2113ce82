"""Assign runs to reservations until each has an outcome, restarting those whose process dies."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import ray
from ray.exceptions import RayError, RayTaskError

from algorithms.runtime.context import Stop
from clusters.capacity import Node, live_nodes, shortfall
from clusters.connection import in_job
from clusters.errors import one_line
from games.loading import Recipe
from harness.errors import Failure, describe
from harness.remote.monitor_clients import MonitorClients
from harness.remote.node_health import Fault, NodeHealth
from harness.remote.reservation import Reservation, Resources
from harness.remote.runner import GameLost
from harness.remote.shares import MemorySharing
from harness.runs.attempt import MAX_RESTARTS, Attempt, Observer, Update
from harness.runs.request import Outcome, Run
from harness.source import code_digest

MAX_EVICTIONS = 10  # further restarts, of a run that was within its share of a full node
_LONGEST_BACKOFF_SECONDS = 60  # that a reservation's CPUs are left idle after an eviction
_PLACEMENT_SECONDS = 3.0  # that even an idle cluster may take to place the first reservations
_MAX_RESERVATIONS = 10_000
_SPARE_RESERVATIONS = 8  # asked for beyond those open, or as many again: demand grows by doubling
_TICK_SECONDS = 0.1
_LAST_WAIT_SECONDS = 5.0
_CAPACITY_CHECK_SECONDS = 3.0
_SHARE_ADVICE = " (its share of the node; set a memory limit to reserve more)"


@dataclass
class _Built:
    """A game that the first reservation to need it has built, or is building."""

    game: ray.ObjectRef
    sizing: ray.ObjectRef
    size: dict[str, int] | None = None


class Scheduler:
    """The driver's loop, which reserves CPUs for the waiting runs and makes each run on them."""

    def __init__(
        self, runs: Sequence[Run], recipes: Mapping[str, Recipe], sharing: MemorySharing
    ) -> None:
        """Queue `runs` by the resources that they need. `recipes` are keyed by game content."""
        self._recipes = recipes
        self._sharing = sharing
        self._queues: dict[Resources, deque[Run | Attempt]] = {}
        for run in sorted(
            runs, key=Resources.of, reverse=True
        ):  # wide ones are the hardest to place
            self._queues.setdefault(Resources.of(run), deque()).append(run)
        self._runs_left = Counter(run.case.content for run in runs)
        self._games: dict[str, _Built] = {}  # by content, while a run needs them
        self._monitors = MonitorClients(self._on_updates)
        self._opening: dict[Resources, dict[Reservation, asyncio.Task[None]]] = {
            s: {} for s in self._queues
        }
        self._open: Counter[Resources] = Counter()
        self._tasks: set[asyncio.Task[None]] = set()
        self._running: dict[str, Attempt] = {}
        self._health = NodeHealth(proven=in_job())  # a job's driver runs in the same environment
        self._backoff_seconds = 1.0
        self._backing_off = 0  # reservations
        self._shortfall: str | None = None
        self._capacity_checked_at = -_CAPACITY_CHECK_SECONDS
        self._codes = {code_digest()}  # that have been seen
        self._abandoned = False

    def run(
        self,
        observer: Observer,
        *,
        keep_interrupted: bool = False,
        checkpoints: Callable[[Run], Path] | None = None,
    ) -> None:
        """Make all the runs, and tell `observer` what happens.

        The work is done in another thread, so that no signal lands in the middle of a write.

        Args:
            observer: The receiver of steps, outcomes and notices.
            keep_interrupted: Whether Ctrl-C lets the running attempts end with what they have.
                Otherwise it abandons them.
            checkpoints: A function that names the file in which each run keeps its checkpoints, and
                from which it goes on.
        """
        self._observer, self._checkpoints, self._began = observer, checkpoints, time.monotonic()
        with ThreadPoolExecutor(1) as thread:
            done = thread.submit(asyncio.run, self._main())
            try:
                try:
                    done.result()
                except KeyboardInterrupt:
                    if not (keep_interrupted and self._running):
                        raise
                    self._monitors.interrupt = True
                    _wait_after_interrupt(done)
            except RayError as error:
                raise Failure(f"the cluster was lost: {one_line(error)}") from None
            finally:
                self._abandoned = True
                # If the thread outlived the connection, it would start a default Ray.
                while not done.done():
                    with suppress(KeyboardInterrupt):
                        wait([done])

    async def _main(self) -> None:
        try:
            while self._runs_left and not self._abandoned:
                for line in self._monitors.news():
                    self._observer.notice(line)
                avoided = frozenset(self._health.resting | self._monitors.silent_nodes())
                for resources in self._queues:
                    self._match_demand(resources, avoided)
                self._observer.tick(list(self._running.values()), self._waiting_for())
                await asyncio.sleep(_TICK_SECONDS)
                self._remove_finished()
        finally:
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)
            await self._monitors.close()

    def _waiting_for(self) -> str | None:
        if time.monotonic() - self._capacity_checked_at > _CAPACITY_CHECK_SECONDS:
            self._capacity_checked_at = time.monotonic()
            self._check_capacity()
        if silent := self._monitors.silent_nodes():
            return f"an answer from {self._hosts(silent)}"
        if slow := self._monitors.silent_nodes(started=False):
            return f"a run's process to start on {self._hosts(slow)}"
        if self._shortfall or self._running:
            return self._shortfall
        if self._backing_off:
            return "memory to come free"
        placed = any(
            reservation.placed
            for reservations in self._opening.values()
            for reservation in reservations
        )
        if not placed and (resting := self._health.resting):
            return f"another try at {self._hosts(resting)}"
        just_asked = time.monotonic() - self._began < _PLACEMENT_SECONDS
        return "a run's process to start" if placed or just_asked else "CPUs or memory to come free"

    def _hosts(self, nodes: set[str]) -> str:
        more = f" and {len(nodes) - 1} more" * (len(nodes) > 1)
        return self._monitors.host(min(nodes)) + more

    def _check_capacity(self) -> None:
        """Tell the user what the cluster lacks. The pending reservations may make it grow."""
        stuck = [
            resources
            for resources, queue in self._queues.items()
            if queue and not self._open[resources]
        ]
        nodes = live_nodes() if stuck else {}
        self._check_for_hope(stuck, nodes)
        lacks = [lack for each in stuck if (lack := shortfall(*each, list(nodes.values())))]
        lack = " and ".join(dict.fromkeys(lacks)) or None
        if lack and lack != self._shortfall:
            cpus = sum(
                resources.workers * len(reservations)
                for resources, reservations in self._opening.items()
            )
            self._observer.notice(
                f"waiting for {lack}. The cluster has been asked for {cpus} CPU{'s' * (cpus > 1)}; "
                "if it has no autoscaler that can add such nodes, add them or press Ctrl-C"
            )
        self._shortfall = lack

    def _check_for_hope(self, stuck: list[Resources], nodes: dict[str, Node]) -> None:
        """End the sweep if nothing runs, and each waiting run needs a node that keeps failing."""
        bad = set(filter(self._health.is_hopeless, nodes))
        others = [offer for node, offer in nodes.items() if node not in bad]
        if bad and not self._open.total() and all(shortfall(*each, others) for each in stuck):
            cause = self._health.faults[min(bad)].cause
            raise Failure(f"the runs left need {self._hosts(bad)}, where {cause}")

    def _remove_finished(self) -> None:
        for task in [task for task in self._tasks if task.done()]:
            self._tasks.remove(task)
            if not task.cancelled():
                task.result()
        self._monitors.remove_finished()

    def _match_demand(self, resources: Resources, avoided: frozenset[str]) -> None:
        opening = self._opening[resources]
        for outdated in [each for each in opening if each.avoided != avoided and not each.placed]:
            opening.pop(outdated).cancel()
        room = _MAX_RESERVATIONS - self._open.total()
        wanted = min(
            len(self._queues[resources]), max(_SPARE_RESERVATIONS, self._open[resources]), room
        )
        while len(opening) < wanted:
            reservation = Reservation(resources, avoided)
            opening[reservation] = task = asyncio.create_task(self._serve(resources, reservation))
            task.add_done_callback(lambda _, reservation=reservation: reservation.close())  # type: ignore[misc]
            self._tasks.add(task)
        if len(opening) > wanted:
            for reservation in sorted(opening, key=lambda reservation: not reservation.placed)[
                wanted:
            ]:
                opening.pop(reservation).cancel()

    async def _serve(self, resources: Resources, reservation: Reservation) -> None:
        if await self._start(resources, reservation):
            self._open[resources] += 1
            try:
                queue = self._queues[resources]
                while queue and await self._take_next(queue, reservation):
                    pass
            finally:
                self._open[resources] -= 1

    async def _start(self, resources: Resources, reservation: Reservation) -> bool:
        try:
            await reservation.open(self._monitors.on, self._sharing)
        except RayError as error:
            if reservation.evicted(error):
                await self._back_off(reservation)
                return False
            if node := reservation.suspect:
                cause = f"a run's actor did not start: {one_line(error)}"
                self._announce(node, self._health.failed(node, cause))
            return False
        finally:
            self._opening[resources].pop(reservation, None)
        if (code := reservation.columns["code_digest"]) not in self._codes:
            self._codes.add(code)
            host = reservation.columns["host"]
            self._observer.notice(
                f"WARNING: {host} runs teamgames code with the digest {code}, "
                f"and this process runs {code_digest()}"
            )
        return True

    def _announce(self, node: str, fault: Fault | None) -> None:
        """Tell the user of a node's failure, unless it is one that has been counted already."""
        if fault:
            self._observer.notice(
                f"WARNING: {self._monitors.host(node)} gets no runs for {fault.rest_seconds:g} s, "
                f"after failure {fault.count} in a row: {fault.cause}"
            )

    async def _back_off(self, reservation: Reservation) -> None:
        """Keep runs off CPUs whose node is out of memory, for longer each time."""
        reservation.kill_runner()
        self._backoff_seconds = min(2 * self._backoff_seconds, _LONGEST_BACKOFF_SECONDS)
        self._backing_off += 1
        try:
            await asyncio.sleep(self._backoff_seconds)
        finally:
            self._backing_off -= 1

    async def _take_next(self, queue: deque[Run | Attempt], reservation: Reservation) -> bool:
        """Make one attempt, and return whether the reservation can be used for another."""
        attempt = self._next_attempt(queue, reservation.node)
        attempt.columns = dict(reservation.columns)
        self._running[attempt.id] = attempt
        outcome: Outcome | None
        try:
            outcome = await self._attempt(attempt, reservation)
            self._health.run_finished(reservation.node)
            # A node monitor may have killed a task of it, or know how much memory it held.
            if outcome.solution.status == "error" or outcome.evicted:
                await reservation.poll_monitors()
        except RayError as error:
            await reservation.poll_monitors()
            host = self._monitors.host(reservation.suspect)
            outcome = _after_loss(attempt, error, host, reservation.evicted(error))
        finally:
            del self._running[attempt.id]
        if attempt.killed:
            outcome = attempt.salvaged or attempt.cut_short(attempt.killed)
        elif outcome and outcome.evicted and not attempt.over_share:
            if attempt.evictions < MAX_EVICTIONS:
                self._restart(queue, attempt, reservation.node, evicted=True)
                await self._back_off(reservation)
                return False
            message = f"its node ran out of memory {MAX_EVICTIONS + 1} times, through other work"
            outcome = attempt.cut_short(Stop("error", message, "memory"))
        if outcome is None:
            self._restart(queue, attempt, node := reservation.suspect, evicted=False)
            self._announce(node, self._health.run_died(node, attempt.run.id))
            return False
        self._backoff_seconds = 1.0
        self._finish(attempt, outcome)
        return outcome.reusable

    def _next_attempt(self, queue: deque[Run | Attempt], node: str) -> Attempt:
        """Take the first waiting run that has not just died on `node`, or else the very first."""
        fresh = (
            place
            for place, each in enumerate(queue)
            if isinstance(each, Run) or not self._health.has_died_on(node, each.run.id)
        )
        taken = queue[place := next(fresh, 0)]
        del queue[place]
        return self._first_attempt(taken) if isinstance(taken, Run) else taken

    def _first_attempt(self, run: Run) -> Attempt:
        path = self._checkpoints(run) if self._checkpoints else None
        return Attempt.first(run, path, self._observer.notice)

    def _restart(
        self, queue: deque[Run | Attempt], attempt: Attempt, node: str, *, evicted: bool
    ) -> None:
        why = "other work filled its node's memory" if evicted else "its process or node died"
        why += f", on {self._monitors.host(node)}"
        start = "its checkpoint" if attempt.checkpoint else "the beginning"
        self._observer.notice(f"{attempt.run}: {why}; restarting from {start}")
        queue.appendleft(attempt.again(evicted=evicted))

    async def _attempt(self, attempt: Attempt, reservation: Reservation) -> Outcome:
        content = attempt.run.case.content
        while True:
            if content not in self._games:
                building = reservation.runner.build.remote(self._recipes[content], attempt.id)
                self._games[content] = _Built(*building)
            built = self._games[content]
            try:
                built.size = built.size or await reservation.result(built.sizing)
                attempt.columns |= built.size
                return await reservation.run(attempt, built.game)
            except RayError as error:
                game_lost = isinstance(error, GameLost)
                if (game_lost or not built.size) and self._games.get(content) is built:
                    del self._games[content]
                if not game_lost:
                    raise

    def _finish(self, attempt: Attempt, outcome: Outcome) -> None:
        solution = outcome.solution
        if solution.status == "memory_limit" and not attempt.run.limits.memory_limit:
            advised = replace(solution, message=solution.message + _SHARE_ADVICE)
            outcome = replace(outcome, solution=advised)
        self._observer.stepped(attempt, attempt.unreported_steps(outcome))
        self._observer.finished(attempt, outcome)
        content = attempt.run.case.content
        self._runs_left[content] -= 1
        if not self._runs_left[content]:
            del self._runs_left[content]
            self._games.pop(content, None)

    def _on_updates(self, updates: dict[str, Update]) -> None:
        for name, update in updates.items():
            if attempt := self._running.get(name):
                attempt.apply(update)
                if update.log:
                    self._observer.notice("\n".join(update.log))
                self._observer.stepped(attempt, update.steps)


def _wait_after_interrupt(done: Future[None]) -> None:
    """Wait for the interrupted runs. After a second Ctrl-C, wait only a few seconds more."""
    try:
        done.result()
    except KeyboardInterrupt:
        if not wait([done], _LAST_WAIT_SECONDS).done:
            raise
        done.result()


def _after_loss(attempt: Attempt, error: RayError, host: str, evicted: bool) -> Outcome | None:
    """Return the outcome of an attempt that Ray lost, or None if it is to be restarted."""
    if evicted:
        stop = Stop("memory_limit", "the node ran out of memory")
        return replace(attempt.cut_short(stop), evicted=True)
    if isinstance(error, RayTaskError):
        return attempt.cut_short(Stop("error", describe(error.cause)))
    if attempt.restarts - attempt.evictions < MAX_RESTARTS:
        return None
    message = f"its process or node died {MAX_RESTARTS + 1} times, last on {host}: {error}"
    return attempt.cut_short(Stop("error", message))
