"""A lane is reserved CPUs and the actor on them. Runs of one shape pass through it in turn."""

import asyncio
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import ray
from ray.exceptions import OutOfMemoryError, RayError
from ray.util.placement_group import placement_group, placement_group_table, remove_placement_group

from harness.remote.attempt import Attempt
from harness.remote.monitor_clients import Post
from harness.remote.runner import Runner
from harness.remote.shares import Sharing
from harness.remote.tasks import Reservation, get_ready
from harness.runs.request import Outcome, Run
from harness.runs.resuming import Saved

_LAST_NEWS_SECONDS = 5


class Shape(NamedTuple):
    workers: int
    memory: int  # bytes, or 0

    @classmethod
    def of(cls, run: Run) -> "Shape":
        return cls(run.workers, run.limits.memory_limit or 0)


class Lost(RayError):
    """A node of the lane, or its warden, is gone."""


class Lane:
    def __init__(self, shape: Shape) -> None:
        """Ask for the CPUs. Until the cluster has room, its autoscaler sees this as demand."""
        bundles: list[dict[str, float]] = [{"CPU": 1} for _ in range(shape.workers)]
        if shape.memory:
            bundles[0]["memory"] = shape.memory
        self._group = placement_group(bundles, strategy="PACK")
        self._shape = shape
        self._posts: set[Post] = set()
        self.runner: Any = None
        self.facts: dict[str, Any] = {}

    @property
    def placed(self) -> bool:
        return bool(self._posts)

    async def open(self, post_on: Callable[[str], Post], sharing: Sharing) -> None:
        await self._group.ready()
        nodes = placement_group_table(self._group)["bundles_to_node_id"]
        if not all(nodes.values()):
            raise Lost("a node was lost")
        posts = [post_on(nodes[bundle]) for bundle in range(len(nodes))]
        self._posts = set(posts)
        for post in self._posts:
            post.lanes += 1
        stations = {post: await post.station for post in self._posts}
        shares = {
            post: sharing.share(
                stations[post].node, stations[post].memory, cpus, self._shape.memory
            )
            for post, cpus in Counter(posts).items()
        }
        folders = tuple(stations[post].folder for post in posts)
        reservation = Reservation(self._group, folders, tuple(shares[post] for post in posts))
        placement = reservation.bundle(0)
        self.runner = Runner.options(scheduling_strategy=placement).remote(reservation)  # type: ignore[attr-defined]
        for bundle, folder in enumerate(folders[1:], 1):
            get_ready.options(scheduling_strategy=reservation.bundle(bundle)).remote(folder)
        self.facts = {**await self.result(self.runner.machine.remote()), "nodes": len(self._posts)}
        elsewhere = {stations[post].code_digest for post in self._posts - {posts[0]}}
        self.facts["code_digest"] = "+".join(sorted({self.facts["code_digest"], *elsewhere}))

    async def run(self, attempt: Attempt, game: ray.ObjectRef) -> Outcome:
        """The game goes in a list, so that the actor fetches it only when it changes."""
        saved, to_file = attempt.checkpoint or Saved(), attempt.file is not None
        call = self.runner.run.remote(attempt.run, attempt.id, [game], saved, to_file)
        attempt.ended = asyncio.Future()
        outcome = await self.result(call, attempt.ended)
        if to_file or attempt.run.verbose:  # the warden has the last checkpoint and lines
            await self.last_news()
        return outcome

    async def result(self, call: ray.ObjectRef, *alarms: asyncio.Future[None]) -> Any:
        """Wait for `call`, unless one of the lane's nodes is lost or one of `alarms` is done."""
        answer = asyncio.ensure_future(call)
        try:
            events = [answer, *alarms, *(post.task for post in self._posts)]
            await asyncio.wait(events, return_when=asyncio.FIRST_COMPLETED)
            if not answer.done():
                raise Lost("a node, or the warden on it, was lost")
            return answer.result()
        finally:
            answer.cancel()

    async def last_news(self) -> None:
        """Hear out the wardens: one of them may know why the run ended."""
        for post in self._posts:
            with suppress(RayError, TimeoutError):
                await asyncio.wait_for(asyncio.shield(post.poll()), _LAST_NEWS_SECONDS)

    def evicted(self, error: RayError) -> bool:
        """Whether Ray's memory monitor caused `error`, perhaps by killing a warden."""
        return any(
            # Only the call that was in progress gets the particular error.
            isinstance(loss, OutOfMemoryError) or "running low on memory" in str(loss)
            for loss in (error, *(post.loss for post in self._posts))
        )

    def dismiss(self) -> None:
        """End the actor, and keep the CPUs."""
        if self.runner is not None:
            ray.kill(self.runner)
            self.runner = None

    def close(self) -> None:
        self.dismiss()
        remove_placement_group(self._group)
        for post in self._posts:
            post.lanes -= 1
