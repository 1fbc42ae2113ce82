"""The driver's side of the node monitors: start one on each node in use, and poll it."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from harness.remote.node_monitor import NodeMonitor
from harness.runs.attempt import Update

_POLL_SECONDS = 0.25
POLLS_A_SECOND = 200  # at most, over all nodes
_IDLE_SECONDS = 10  # then the node monitor leaves, and the autoscaler may take the node back


class MonitorClient:
    """The driver's handle on one node's monitor, which it starts and keeps polling.

    `task` is done once the monitor has been idle for long enough, or has been lost.
    """

    def __init__(self, node: str, monitors: "MonitorClients") -> None:
        placement = NodeAffinitySchedulingStrategy(node, soft=False)
        self._actor = NodeMonitor.options(scheduling_strategy=placement).remote()  # type: ignore[attr-defined]
        self._monitors = monitors
        self._polling = asyncio.Lock()  # keeps the updates in order
        self.node = self._actor.describe_node.remote()
        self.loss: RayError | None = None  # how the node monitor was lost
        self.reservations = 0
        self.task = asyncio.create_task(self._keep_polling())

    async def poll(self) -> None:
        """Fetch the monitor's updates now, and pass any Ctrl-C on to its runs."""
        async with self._polling:
            try:
                self._monitors.on_updates(
                    await self._actor.take_updates.remote(self._monitors.interrupt)
                )
            except RayError as error:
                self.loss = self.loss or error
                raise

    async def _keep_polling(self) -> None:
        needed_at = time.monotonic()
        with suppress(RayError):
            while self.reservations or time.monotonic() - needed_at < _IDLE_SECONDS:
                if self.reservations:
                    needed_at = time.monotonic()
                    await self.poll()
                await asyncio.sleep(self._monitors.poll_seconds)

    async def close_when_done(self) -> None:
        """Wait for the polling to end, then have the monitor clean up, and kill its actor."""
        await asyncio.wait([self.task])
        with suppress(RayError, TimeoutError):
            await asyncio.wait_for(self._actor.close.remote(), 1)
        ray.kill(self._actor)


class MonitorClients:
    """The clients of all the node monitors, which pass their updates to `on_updates`."""

    def __init__(self, on_updates: Callable[[dict[str, Update]], None]) -> None:
        self.on_updates = on_updates
        self.interrupt = False  # whether to pass Ctrl-C on to the runs
        self._by_node: dict[str, MonitorClient] = {}
        self._closing: dict[MonitorClient, asyncio.Task[None]] = {}

    @property
    def poll_seconds(self) -> float:
        """The time between polls of one monitor, which grows with the number of nodes."""
        return max(_POLL_SECONDS, len(self._closing) / POLLS_A_SECOND)

    def on(self, node: str) -> MonitorClient:
        """Return the client for `node`, first starting a monitor there if none is running."""
        if node not in self._by_node or self._by_node[node].task.done():
            monitor = self._by_node[node] = MonitorClient(node, self)
            self._closing[monitor] = asyncio.create_task(monitor.close_when_done())
        return self._by_node[node]

    def remove_finished(self) -> None:
        """Forget the monitors that have ended, and raise any error from the driver's own code."""
        for monitor in [monitor for monitor, closing in self._closing.items() if closing.done()]:
            del self._closing[monitor]
            monitor.task.result()

    async def close(self) -> None:
        """Stop polling, and end every monitor."""
        for monitor in self._closing:
            monitor.task.cancel()
        await asyncio.gather(*self._closing.values())
