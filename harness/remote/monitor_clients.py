"""The driver's side of the wardens: start one where a lane needs it, and collect its news."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from harness.remote.node_monitor import News, Warden

_POLL_SECONDS = 0.25
POLLS_A_SECOND = 200  # at most, over all nodes
_IDLE_SECONDS = 10  # then the warden leaves, and the autoscaler may take the node back


class Post:
    """The warden on one node. `task` is done once the warden has left or been lost."""

    def __init__(self, node: str, posts: "Posts") -> None:
        placement = NodeAffinitySchedulingStrategy(node, soft=False)
        self._warden = Warden.options(scheduling_strategy=placement).remote()  # type: ignore[attr-defined]
        self._posts = posts
        self._polling = asyncio.Lock()  # keeps the news in order
        self.station = self._warden.station.remote()
        self.loss: RayError | None = None  # how the warden was lost
        self.lanes = 0
        self.task = asyncio.create_task(self._keep_polling())

    async def poll(self) -> None:
        async with self._polling:
            try:
                self._posts.on_news(await self._warden.news.remote(self._posts.interrupt))
            except RayError as error:
                self.loss = self.loss or error
                raise

    async def _keep_polling(self) -> None:
        needed_at = time.monotonic()
        with suppress(RayError):
            while self.lanes or time.monotonic() - needed_at < _IDLE_SECONDS:
                if self.lanes:
                    needed_at = time.monotonic()
                    await self.poll()
                await asyncio.sleep(self._posts.poll_seconds)

    async def close_when_done(self) -> None:
        await asyncio.wait([self.task])
        with suppress(RayError, TimeoutError):
            await asyncio.wait_for(self._warden.close.remote(), 1)
        ray.kill(self._warden)


class Posts:
    def __init__(self, on_news: Callable[[dict[str, News]], None]) -> None:
        self.on_news = on_news
        self.interrupt = False  # whether to pass Ctrl-C on to the runs
        self._by_node: dict[str, Post] = {}
        self._closing: dict[Post, asyncio.Task[None]] = {}

    @property
    def poll_seconds(self) -> float:
        return max(_POLL_SECONDS, len(self._closing) / POLLS_A_SECOND)

    def on(self, node: str) -> Post:
        if node not in self._by_node or self._by_node[node].task.done():
            post = self._by_node[node] = Post(node, self)
            self._closing[post] = asyncio.create_task(post.close_when_done())
        return self._by_node[node]

    def sweep_up(self) -> None:
        """Forget the wardens that have gone, and raise any fault of the driver's own."""
        for post in [post for post, closing in self._closing.items() if closing.done()]:
            del self._closing[post]
            post.task.result()

    async def close(self) -> None:
        for post in self._closing:
            post.task.cancel()
        await asyncio.gather(*self._closing.values())
