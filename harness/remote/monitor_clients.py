"""The driver's side of the node monitors: start one on each node in use, and poll it."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from clusters.capacity import host_names
from harness.remote.node_monitor import MonitoredNode, NodeMonitor
from harness.runs.attempt import Update

_POLL_SECONDS = 0.25
POLLS_A_SECOND = 200  # at most, over all nodes
_IDLE_SECONDS = 10  # then the node monitor leaves, and the autoscaler may take the node back
_SILENT_SECONDS = 8  # with the 5 s between polls of 1,000 nodes, a host is named within 15 s


class MonitorClient:
    """The driver's handle on one node's monitor, which it starts and keeps polling.

    `task` is done once the monitor has been idle for long enough, or has been lost.
    """

    def __init__(self, node: str, monitors: "MonitorClients") -> None:
        placement = NodeAffinitySchedulingStrategy(node, soft=False)
        self._actor = NodeMonitor.options(scheduling_strategy=placement).remote()  # type: ignore[attr-defined]
        self._monitors = monitors
        self._polling = asyncio.Lock()  # keeps the updates in order
        self._asked_at: float | None = None  # of the poll that has no answer yet
        self.node_id = node
        self.started = False  # whether it has ever answered
        self._description = self._actor.describe_node.remote()
        self.loss: RayError | None = None  # how the node monitor was lost
        self.reservations = 0
        self.task = asyncio.create_task(self._keep_polling())

    @property
    def silent(self) -> bool:
        """Whether the monitor has left a poll unanswered for several seconds."""
        return self._asked_at is not None and time.monotonic() - self._asked_at > _SILENT_SECONDS

    async def describe(self) -> MonitoredNode:
        """Wait for the monitor to start, and return its description of its node."""
        try:
            return await self._description
        except RayError as error:
            self.loss = self.loss or error
            raise

    async def poll(self) -> None:
        """Fetch the monitor's updates now, and pass any Ctrl-C on to its runs."""
        async with self._polling:
            self._asked_at = time.monotonic()
            try:
                self._monitors.on_updates(
                    await self._actor.take_updates.remote(self._monitors.interrupt)
                )
            except RayError as error:
                self.loss = self.loss or error
                raise
            finally:
                self._asked_at = None
            self.started = True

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
        self._hosts: dict[str, str] = {}
        self._silent: set[MonitorClient] = set()  # that the user has been told of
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

    def host(self, node: str) -> str:
        """Return the name and address of `node`'s host, for a message."""
        if node not in self._hosts:
            self._hosts |= host_names()
        return self._hosts.get(node, f"node {node[:8]}")

    def silent_nodes(self, *, started: bool = True) -> set[str]:
        """Return the nodes whose monitor has fallen silent, or else is slow to start at all."""
        return {m.node_id for m in self._by_node.values() if m.silent and m.started == started}

    def news(self) -> list[str]:
        """Return a line for each host that has fallen silent, or come back, since the last call."""
        silent = {m for m in self._by_node.values() if m.silent and m.started}
        lines = [
            f"WARNING: {self.host(monitor.node_id)} has been silent for {_SILENT_SECONDS} s. "
            "Its runs restart elsewhere if Ray gives it up, which may take a minute"
            for monitor in silent - self._silent
        ]
        lines += [
            f"{self.host(monitor.node_id)} {'was lost' if monitor.loss else 'answers again'}"
            for monitor in self._silent - silent
        ]
        self._silent = silent
        return lines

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
