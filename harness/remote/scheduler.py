"""Take runs through lanes until each has an outcome, whatever dies on the way."""

import asyncio
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass

import ray
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError

from clusters.capacity import check_fits, node_types
from games.loading import Recipe
from harness.errors import Failure, describe
from harness.remote.attempt import Attempt, Observer
from harness.remote.lane import Lane, Shape
from harness.remote.posts import Posts
from harness.remote.runner import GameLost
from harness.remote.warden import News
from harness.runs import Outcome, Run

PACKAGES = ("algorithms", "clusters", "games", "harness", "reports")  # that every node needs

MAX_RESTARTS = 3
_MAX_LANES = 10_000
_SPARE_LANES = 8  # asked for beyond those open, or as many again: demand grows by doubling
_MAX_FAILED_STARTS = 5  # for each lane that was being started, with no success in between
_TICK_SECONDS = 0.1


@dataclass
class _Built:
    """A game that the first lane to need it has built, or is building."""

    game: ray.ObjectRef
    sizing: ray.ObjectRef
    size: dict[str, int] | None = None


class Scheduler:
    def __init__(self, runs: Sequence[Run], recipes: Mapping[str, Recipe]) -> None:
        """`recipes` are by content. Refuses runs that the cluster could never hold."""
        self._recipes = recipes
        self._queues: dict[Shape, deque[Run | Attempt]] = {}
        for run in sorted(runs, key=Shape.of, reverse=True):  # wide ones are the hardest to place
            self._queues.setdefault(Shape.of(run), deque()).append(run)
        types = node_types()
        for shape in self._queues:
            check_fits(shape.workers, shape.memory, types)
        self._runs_left = Counter(run.case.content for run in runs)
        self._games: dict[str, _Built] = {}  # by content, while a run needs them
        self._posts = Posts(self._hear)
        self._opening: dict[Shape, dict[Lane, asyncio.Task[None]]] = {s: {} for s in self._queues}
        self._open: Counter[Shape] = Counter()
        self._tasks: set[asyncio.Task[None]] = set()
        self._running: dict[str, Attempt] = {}
        self._failed_starts = 0
        self._abandoned = False

    def run(self, observer: Observer, *, keep_interrupted: bool = False) -> None:
        """Ctrl-C abandons the runs in flight; or, if asked, lets them end with what they have.

        The work is done in another thread, so no signal lands in the middle of a write.
        """
        self._observer = observer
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
                self._observer.tick(list(self._running.values()))
                await asyncio.sleep(_TICK_SECONDS)
                self._sweep_up()
        finally:
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)
            await self._posts.close()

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
        try:
            await lane.open(self._posts.on)
        except RayError as error:
            self._failed_starts += 1
            if self._failed_starts > _MAX_FAILED_STARTS * len(self._opening[shape]):
                raise Failure(f"the cluster cannot start a run's actor: {error}") from None
            return
        finally:
            self._opening[shape].pop(lane, None)
        self._failed_starts = 0
        self._open[shape] += 1
        try:
            queue = self._queues[shape]
            while queue and await self._take_next(queue, lane):
                pass
        finally:
            self._open[shape] -= 1

    async def _take_next(self, queue: deque[Run | Attempt], lane: Lane) -> bool:
        """Make one attempt, and say whether the lane is fit for another."""
        attempt = Attempt(next_) if isinstance(next_ := queue.popleft(), Run) else next_
        attempt.facts = dict(lane.facts)
        self._running[attempt.id] = attempt
        outcome: Outcome | None
        try:
            outcome = await self._attempt(attempt, lane)
            if outcome.solution.status == "error":  # perhaps of a task that a warden killed
                await lane.last_news()
        except RayError as error:
            await lane.last_news()
            outcome = self._after_loss(attempt, error)
        finally:
            del self._running[attempt.id]
        if attempt.killed:
            outcome = attempt.cut_short(attempt.killed.status, attempt.killed.message)
        if outcome is None:
            self._observer.restarted(attempt)
            queue.appendleft(Attempt(attempt.run, attempt.restarts + 1, attempt.checkpoint))
            return False
        self._finish(attempt, outcome)
        return outcome.reusable

    async def _attempt(self, attempt: Attempt, lane: Lane) -> Outcome:
        content = attempt.run.case.content
        while True:
            if content not in self._games:
                self._games[content] = _Built(*lane.runner.build.remote(self._recipes[content]))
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

    def _after_loss(self, attempt: Attempt, error: RayError) -> Outcome | None:
        """The run's outcome, or None if it is to be restarted."""
        if isinstance(error, OutOfMemoryError):
            return attempt.cut_short("memory_limit", "the node ran out of memory")
        if isinstance(error, RayTaskError):
            return attempt.cut_short("error", describe(error.cause))
        if attempt.restarts < MAX_RESTARTS:
            return None
        message = f"its process or node died {MAX_RESTARTS + 1} times: {error}"
        return attempt.cut_short("error", message)

    def _finish(self, attempt: Attempt, outcome: Outcome) -> None:
        trace = outcome.solution.trace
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
                self._observer.stepped(attempt, news.steps)
