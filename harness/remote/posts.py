"""The driver's side of the wardens: start one where a lane needs it, and collect its news."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from harness.remote.warden import News, Warden

_POLL_SECONDS = 0.25
_IDLE_SECONDS = 10  # then the warden leaves, and the autoscaler may take the node back


class Post:
    """The warden on one node. `task` is done once the warden has left or been lost."""

    def __init__(self, node: str, on_news: Callable[[dict[str, News]], None]) -> None:
        placement = NodeAffinitySchedulingStrategy(node, soft=False)
        self._warden = Warden.options(scheduling_strategy=placement).remote()  # type: ignore[attr-defined]
        self._on_news = on_news
        self._polling = asyncio.Lock()  # keeps the news in order
        self.folder = self._warden.folder.remote()
        self.lanes = 0
        self.interrupt = False
        self.task = asyncio.create_task(self._keep_polling())

    async def poll(self) -> None:
        async with self._polling:
            self._on_news(await self._warden.news.remote(self.interrupt))

    async def close(self) -> None:
        self.task.cancel()
        with suppress(RayError, TimeoutError):
            await asyncio.wait_for(self._warden.close.remote(), 1)
        ray.kill(self._warden)

    async def _keep_polling(self) -> None:
        needed_at = time.monotonic()
        with suppress(RayError):
            while self.lanes or time.monotonic() - needed_at < _IDLE_SECONDS:
                if self.lanes:
                    needed_at = time.monotonic()
                    await self.poll()
                await asyncio.sleep(_POLL_SECONDS)
