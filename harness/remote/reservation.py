"""Reserve CPUs and memory on Ray, and host one run after another on them."""

import asyncio
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import ray
from ray.exceptions import OutOfMemoryError, RayError
from ray.util.placement_group import placement_group, placement_group_table, remove_placement_group

from harness.remote.monitor_clients import MonitorClient
from harness.remote.runner import Runner
from harness.remote.shares import MemorySharing
from harness.remote.tasks import Placement, start_worker
from harness.runs.attempt import Attempt
from harness.runs.request import Outcome, Run
from harness.runs.resuming import SavedState

_LAST_POLL_SECONDS = 5


class Resources(NamedTuple):
    """The CPUs and memory that a run needs reserved. Equal ones can use the same reservation."""

    workers: int
    memory: int  # bytes, or 0

    @classmethod
    def of(cls, run: Run) -> "Resources":
        """Return the resources that `run` asks for."""
        return cls(run.workers, run.limits.memory_limit or 0)


class NodeLost(RayError):
    """A node of a reservation, or the monitor on it, is gone."""


class Reservation:
    """A Ray placement group, and the actor that makes runs on it one after another."""

    def __init__(self, resources: Resources, avoided: frozenset[str]) -> None:
        """Ask for the CPUs, on any nodes but the `avoided` ones.

        Until the cluster has room, its autoscaler sees this as demand.
        """
        bundles: list[dict[str, float]] = [{"CPU": 1} for _ in range(resources.workers)]
        if resources.memory:
            bundles[0]["memory"] = resources.memory
        elsewhere = {"ray.io/node-id": f"!in({','.join(sorted(avoided))})"}
        selectors = [elsewhere] * len(bundles) if avoided else None
        self._group = placement_group(bundles, "PACK", bundle_label_selector=selectors)
        self.avoided = avoided
        self.node = ""  # the actor's, once it is placed
        self._resources = resources
        self._monitors: set[MonitorClient] = set()
        self.runner: Any = None
        self.columns: dict[str, Any] = {}

    @property
    def placed(self) -> bool:
        """Whether Ray has found nodes for the reservation."""
        return bool(self._monitors)

    @property
    def suspect(self) -> str:
        """The node behind a failure: one whose monitor was lost, else the actor's, else empty."""
        return next((monitor.node_id for monitor in self._monitors if monitor.loss), self.node)

    async def open(
        self, monitor_on: Callable[[str], MonitorClient], sharing: MemorySharing
    ) -> None:
        """Wait for the CPUs, then start the node monitors, the actor and the worker processes."""
        await self._group.ready()
        nodes = placement_group_table(self._group)["bundles_to_node_id"]
        if not all(nodes.values()):
            raise NodeLost("a node was lost")
        monitors = [monitor_on(nodes[bundle]) for bundle in range(len(nodes))]
        self._monitors, self.node = set(monitors), nodes[0]
        for monitor in self._monitors:
            monitor.reservations += 1
        monitored = {monitor: await monitor.describe() for monitor in self._monitors}
        shares = {
            monitor: sharing.share(
                monitored[monitor].node, monitored[monitor].memory, cpus, self._resources.memory
            )
            for monitor, cpus in Counter(monitors).items()
        }
        folders = tuple(monitored[monitor].folder for monitor in monitors)
        placement = Placement(self._group, folders, tuple(shares[monitor] for monitor in monitors))
        strategy = placement.bundle(0)
        self.runner = Runner.options(scheduling_strategy=strategy).remote(placement)  # type: ignore[attr-defined]
        for bundle, folder in enumerate(folders[1:], 1):
            start_worker.options(scheduling_strategy=placement.bundle(bundle)).remote(folder)
        self.columns = {
            **await self.result(self.runner.machine.remote()),
            "nodes": len(self._monitors),
        }
        elsewhere = {monitored[monitor].code_digest for monitor in self._monitors - {monitors[0]}}
        self.columns["code_digest"] = "+".join(sorted({self.columns["code_digest"], *elsewhere}))

    async def run(self, attempt: Attempt, game: ray.ObjectRef) -> Outcome:
        """Make one attempt on the actor, and return its outcome.

        The game is passed in a list, so that the actor fetches it only when it changes.
        """
        saved, to_file = attempt.checkpoint or SavedState(), attempt.file is not None
        call = self.runner.run.remote(attempt.run, attempt.id, [game], saved, to_file)
        attempt.ended = asyncio.Future()
        outcome = await self.result(call, attempt.ended)
        if to_file or attempt.run.verbose:  # for the last checkpoint and log lines
            await self.poll_monitors()
        return outcome

    async def result(self, call: ray.ObjectRef, *aborts: asyncio.Future[None]) -> Any:
        """Wait for `call`. Raise `NodeLost` if a node is lost or one of `aborts` is done first."""
        answer = asyncio.ensure_future(call)
        try:
            events = [answer, *aborts, *(monitor.task for monitor in self._monitors)]
            await asyncio.wait(events, return_when=asyncio.FIRST_COMPLETED)
            if not answer.done():
                raise NodeLost("a node, or the node monitor on it, was lost")
            return answer.result()
        finally:
            answer.cancel()

    async def poll_monitors(self) -> None:
        """Fetch the latest updates from the node monitors, which may know why a run ended."""
        for monitor in self._monitors:
            with suppress(RayError, TimeoutError):
                await asyncio.wait_for(asyncio.shield(monitor.poll()), _LAST_POLL_SECONDS)

    def evicted(self, error: RayError) -> bool:
        """Return whether Ray caused `error` by killing a process to free memory on its node."""
        return any(
            # Only the call that was in progress gets the particular error.
            isinstance(loss, OutOfMemoryError) or "running low on memory" in str(loss)
            for loss in (error, *(monitor.loss for monitor in self._monitors))
        )

    def kill_runner(self) -> None:
        """End the actor, but keep the CPUs reserved."""
        if self.runner is not None:
            ray.kill(self.runner)
            self.runner = None

    def close(self) -> None:
        """End the actor, and release the CPUs."""
        self.kill_runner()
        remove_placement_group(self._group)
        for monitor in self._monitors:
            monitor.reservations -= 1
