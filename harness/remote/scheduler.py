"""Take runs through lanes until each has an outcome, whatever dies on the way."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import ray
from ray.exceptions import RayError, RayTaskError

from algorithms.runtime.context import Stop
from clusters.capacity import live_nodes, shortfall
from clusters.errors import one_line
from games.loading import Recipe
from harness.errors import Failure, describe
from harness.remote.attempt import Attempt, Observer
from harness.remote.monitor_clients import Posts
from harness.remote.node_monitor import News
from harness.remote.reservation import Lane, Shape
from harness.remote.runner import GameLost
from harness.remote.shares import Sharing
from harness.runs.checkpoint_file import CheckpointFile
from harness.runs.request import Outcome, Run
from harness.source import code_digest

MAX_RESTARTS = 3
MAX_EVICTIONS = 10  # further restarts, of a run that was within its share of a full node
_LONGEST_REST_SECONDS = 60  # that a lane's CPUs are left idle after an eviction
_ANSWER_SECONDS = 3.0  # that even an idle cluster may take to place the first lanes
_MAX_LANES = 10_000
_SPARE_LANES = 8  # asked for beyond those open, or as many again: demand grows by doubling
_MAX_FAILED_STARTS = 5  # for each lane that was being started, with no success in between
_TICK_SECONDS = 0.1
_SURVEY_SECONDS = 3.0
_SHARE_ADVICE = " (its share of the node; set a memory limit to reserve more)"


@dataclass
class _Built:
    """A game that the first lane to need it has built, or is building."""

    game: ray.ObjectRef
    sizing: ray.ObjectRef
    size: dict[str, int] | None = None


class Scheduler:
    def __init__(
        self, runs: Sequence[Run], recipes: Mapping[str, Recipe], sharing: Sharing
    ) -> None:
        """`recipes` are by content."""
        self._recipes = recipes
        self._sharing = sharing
        self._queues: dict[Shape, deque[Run | Attempt]] = {}
        for run in sorted(runs, key=Shape.of, reverse=True):  # wide ones are the hardest to place
            self._queues.setdefault(Shape.of(run), deque()).append(run)
        self._runs_left = Counter(run.case.content for run in runs)
        self._games: dict[str, _Built] = {}  # by content, while a run needs them
        self._posts = Posts(self._hear)
        self._opening: dict[Shape, dict[Lane, asyncio.Task[None]]] = {s: {} for s in self._queues}
        self._open: Counter[Shape] = Counter()
        self._tasks: set[asyncio.Task[None]] = set()
        self._running: dict[str, Attempt] = {}
        self._failed_starts = 0
        self._rest_seconds = 1.0
        self._resting = 0  # lanes
        self._lack: str | None = None
        self._surveyed_at = -_SURVEY_SECONDS
        self._codes = {code_digest()}  # that have been seen
        self._abandoned = False

    def run(
        self,
        observer: Observer,
        *,
        keep_interrupted: bool = False,
        checkpoints: Callable[[Run], Path] | None = None,
    ) -> None:
        """Ctrl-C abandons the runs in flight; or, if asked, lets them end with what they have.

        `checkpoints` names a file for each run to go on from, and to keep its checkpoints in.
        The work is done in another thread, so no signal lands in the middle of a write.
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
                    self._posts.interrupt = True
                    done.result()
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
                for shape in self._queues:
                    self._match_demand(shape)
                self._observer.tick(list(self._running.values()), self._waiting_for())
                await asyncio.sleep(_TICK_SECONDS)
                self._sweep_up()
        finally:
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)
            await self._posts.close()

    def _waiting_for(self) -> str | None:
        if time.monotonic() - self._surveyed_at > _SURVEY_SECONDS:
            self._surveyed_at = time.monotonic()
            self._survey()
        if self._lack or self._running:
            return self._lack
        if self._resting:
            return "memory to come free"
        placed = any(lane.placed for lanes in self._opening.values() for lane in lanes)
        just_asked = time.monotonic() - self._began < _ANSWER_SECONDS
        return "a run's process to start" if placed or just_asked else "CPUs or memory to come free"

    def _survey(self) -> None:
        """Say what the cluster lacks. The lanes asked for are the demand that may make it grow."""
        stuck = [shape for shape, queue in self._queues.items() if queue and not self._open[shape]]
        nodes = list(live_nodes().values()) if stuck else []
        lacks = [lack for shape in stuck if (lack := shortfall(*shape, nodes))]
        lack = " and ".join(dict.fromkeys(lacks)) or None
        if lack and lack != self._lack:
            cpus = sum(shape.workers * len(lanes) for shape, lanes in self._opening.items())
            self._observer.notice(
                f"waiting for {lack}. The cluster has been asked for {cpus} CPU{'s' * (cpus > 1)}; "
                "if it has no autoscaler that can add such nodes, add them or press Ctrl-C"
            )
        self._lack = lack

    def _sweep_up(self) -> None:
        for task in [task for task in self._tasks if task.done()]:
            self._tasks.remove(task)
            if not task.cancelled():
                task.result()
        self._posts.sweep_up()

    def _match_demand(self, shape: Shape) -> None:
        opening = self._opening[shape]
        room = _MAX_LANES - self._open.total()
        wanted = min(len(self._queues[shape]), max(_SPARE_LANES, self._open[shape]), room)
        while len(opening) < wanted:
            lane = Lane(shape)
            opening[lane] = task = asyncio.create_task(self._serve(shape, lane))
            task.add_done_callback(lambda _, lane=lane: lane.close())  # type: ignore[misc]
            self._tasks.add(task)
        if len(opening) > wanted:
            for lane in sorted(opening, key=lambda lane: not lane.placed)[wanted:]:
                opening.pop(lane).cancel()

    async def _serve(self, shape: Shape, lane: Lane) -> None:
        if await self._start(shape, lane):
            self._open[shape] += 1
            try:
                queue = self._queues[shape]
                while queue and await self._take_next(queue, lane):
                    pass
            finally:
                self._open[shape] -= 1

    async def _start(self, shape: Shape, lane: Lane) -> bool:
        try:
            await lane.open(self._posts.on, self._sharing)
        except RayError as error:
            if lane.evicted(error):
                await self._rest(lane)
                return False
            self._failed_starts += 1
            if self._failed_starts > _MAX_FAILED_STARTS * len(self._opening[shape]):
                cause = one_line(error)
                raise Failure(f"the cluster cannot start a run's actor: {cause}") from None
            return False
        finally:
            self._opening[shape].pop(lane, None)
        self._failed_starts = 0
        if (code := lane.facts["code_digest"]) not in self._codes:
            self._codes.add(code)
            self._observer.notice(
                f"WARNING: {lane.facts['host']} runs teamgames code with the digest {code}, "
                f"and this process runs {code_digest()}"
            )
        return True

    async def _rest(self, lane: Lane) -> None:
        """Keep runs off CPUs whose node is out of memory, for longer each time."""
        lane.dismiss()
        self._rest_seconds = min(2 * self._rest_seconds, _LONGEST_REST_SECONDS)
        self._resting += 1
        try:
            await asyncio.sleep(self._rest_seconds)
        finally:
            self._resting -= 1

    async def _take_next(self, queue: deque[Run | Attempt], lane: Lane) -> bool:
        """Make one attempt, and say whether the lane is fit for another."""
        attempt = self._first_attempt(next_) if isinstance(next_ := queue.popleft(), Run) else next_
        attempt.facts = dict(lane.facts)
        self._running[attempt.id] = attempt
        outcome: Outcome | None
        try:
            outcome = await self._attempt(attempt, lane)
            # A warden may have killed a task of it, or know how much memory it held.
            if outcome.solution.status == "error" or outcome.evicted:
                await lane.last_news()
        except RayError as error:
            await lane.last_news()
            outcome = _after_loss(attempt, error, lane.evicted(error))
        finally:
            del self._running[attempt.id]
        if attempt.killed:
            outcome = attempt.salvaged or attempt.cut_short(attempt.killed)
        elif outcome and outcome.evicted and not attempt.over_share:
            if attempt.evictions < MAX_EVICTIONS:
                self._restart(queue, attempt, evicted=True)
                await self._rest(lane)
                return False
            message = f"its node ran out of memory {MAX_EVICTIONS + 1} times, through other work"
            outcome = attempt.cut_short(Stop("error", message, "memory"))
        if outcome is None:
            self._restart(queue, attempt, evicted=False)
            return False
        self._rest_seconds = 1.0
        self._finish(attempt, outcome)
        return outcome.reusable

    def _first_attempt(self, run: Run) -> Attempt:
        if not self._checkpoints:
            return Attempt(run)
        file = CheckpointFile(self._checkpoints(run), run, self._observer.notice)
        if not any(saved := file.read_or_set_aside()):
            return Attempt(run, file=file)
        self._observer.notice(f"{run}: going on from {file.path}")
        return Attempt(run, restarts=1, checkpoint=saved, file=file)

    def _restart(self, queue: deque[Run | Attempt], attempt: Attempt, *, evicted: bool) -> None:
        why = "other work filled its node's memory" if evicted else "its process or node died"
        start = "its checkpoint" if attempt.checkpoint else "the beginning"
        self._observer.notice(f"{attempt.run}: {why}; restarting from {start}")
        queue.appendleft(attempt.again(evicted=evicted))

    async def _attempt(self, attempt: Attempt, lane: Lane) -> Outcome:
        content = attempt.run.case.content
        while True:
            if content not in self._games:
                building = lane.runner.build.remote(self._recipes[content], attempt.id)
                self._games[content] = _Built(*building)
            built = self._games[content]
            try:
                built.size = built.size or await lane.result(built.sizing)
                attempt.facts |= built.size
                return await lane.run(attempt, built.game)
            except RayError as error:
                game_lost = isinstance(error, GameLost)
                if (game_lost or not built.size) and self._games.get(content) is built:
                    del self._games[content]
                if not game_lost:
                    raise

    def _finish(self, attempt: Attempt, outcome: Outcome) -> None:
        solution, trace = outcome.solution, outcome.solution.trace
        if solution.status == "memory_limit" and not attempt.run.limits.memory_limit:
            advised = replace(solution, message=solution.message + _SHARE_ADVICE)
            outcome = replace(outcome, solution=advised)
        rest = trace if outcome.text is None else trace[attempt.steps :]
        self._observer.stepped(attempt, list(rest))
        self._observer.finished(attempt, outcome)
        content = attempt.run.case.content
        self._runs_left[content] -= 1
        if not self._runs_left[content]:
            del self._runs_left[content]
            self._games.pop(content, None)

    def _hear(self, all_news: dict[str, News]) -> None:
        for name, news in all_news.items():
            if attempt := self._running.get(name):
                attempt.hear(news)
                if news.log:
                    self._observer.notice("\n".join(news.log))
                self._observer.stepped(attempt, news.steps)


def _after_loss(attempt: Attempt, error: RayError, evicted: bool) -> Outcome | None:
    """The run's outcome, or None if it is to be restarted."""
    if evicted:
        stop = Stop("memory_limit", "the node ran out of memory")
        return replace(attempt.cut_short(stop), evicted=True)
    if isinstance(error, RayTaskError):
        return attempt.cut_short(Stop("error", describe(error.cause)))
    if attempt.restarts - attempt.evictions < MAX_RESTARTS:
        return None
    message = f"its process or node died {MAX_RESTARTS + 1} times: {error}"
    return attempt.cut_short(Stop("error", message))
