"""The Ray tasks of a run, as the worker processes on its other CPUs see them."""

import os
import sys
from collections import OrderedDict
from threading import Timer
from typing import Any, NamedTuple

import ray
from ray import cloudpickle
from ray.util.placement_group import PlacementGroup
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

from algorithms.registry import Choice
from algorithms.runtime.clock import Clock
from algorithms.runtime.pool import Separately
from algorithms.runtime.threads import one_thread
from harness.machine import peak_memory, reset_peak_memory
from harness.remote.monitor_connection import connect_to_monitor
from harness.remote.node_monitor import Heartbeat
from harness.remote.shares import MemoryShare
from harness.runs.enforcement import ProcessLimits, enforced
from harness.runs.hosting import warm_up

SHARED_KEPT = 8  # objects; an algorithm alternates between a few
_KEEP_ALIVE_SECONDS = 120


class Placement(NamedTuple):
    """Where the CPUs of a reservation are, with the monitor and memory share of each."""

    group: PlacementGroup  # one CPU in each bundle; the run's actor is in the first
    monitor_folders: tuple[str, ...]  # the folder of the node monitor on each bundle's node
    shares: tuple[MemoryShare, ...]  # of the memory of each bundle's node

    def bundle(self, index: int) -> PlacementGroupSchedulingStrategy:
        """Return the scheduling strategy that puts a task or actor on the CPU at `index`."""
        return PlacementGroupSchedulingStrategy(self.group, index)


class TaskRequest(NamedTuple):
    """A chunk of items for a task to compute, and the limits that apply to it."""

    attempt: str
    monitor_folder: str
    share: MemoryShare
    process_limits: ProcessLimits
    seconds: float  # on the run's clock
    until: float  # no item but the first begins after this, on the same clock
    shared: list[ray.ObjectRef]
    separately: bool
    work: bytes  # the function and its items


class TaskResult(NamedTuple):
    """The results of the items that a task finished, and the resources that it used."""

    results: bytes  # of the first so many items
    seconds: list[float]  # of each
    cpu_seconds: float
    peak_memory: int
    cold: bool  # the process was new to the run, or had to import, load or compile something


class WarmUp(NamedTuple):
    """A solve of a tiny game before the timed run, which pays for imports and first calls."""

    choice: Choice
    team: int
    opponents: int

    def run(self, monitor_folder: str) -> None:
        """Solve Kuhn poker with sides of these sizes, and ignore any failure."""
        connect_to_monitor(monitor_folder)
        warm_up(*self)


class _Worker:
    """What a worker process keeps between tasks."""

    shared: OrderedDict[str, Any] = OrderedDict()  # noqa: RUF012
    attempt = ""
    keep_alive_timer: Timer | None = None

    @classmethod
    def fetch(cls, request: TaskRequest) -> Any:
        if request.attempt != cls.attempt:
            cls.attempt = request.attempt
            cls.shared.clear()
            reset_peak_memory()
        parts = [cls._part(sent) for sent in request.shared]
        return Separately(parts) if request.separately else parts[0]

    @classmethod
    def _part(cls, sent: ray.ObjectRef) -> Any:
        if (key := sent.hex()) not in cls.shared:
            cls.shared[key] = cloudpickle.loads(ray.get(sent))
            if len(cls.shared) > SHARED_KEPT:
                cls.shared.popitem(last=False)
        cls.shared.move_to_end(key)
        return cls.shared[key]

    @classmethod
    def keep_alive(cls) -> None:
        """Keep this process for the next task: Ray ends an idle worker unless it owns an object."""
        if cls.keep_alive_timer is None or not cls.keep_alive_timer.is_alive():
            cls.keep_alive_timer = Timer(_KEEP_ALIVE_SECONDS, list.clear, [[ray.put(None)]])
            cls.keep_alive_timer.daemon = True
            cls.keep_alive_timer.start()


# Ray copies a task's function by value, along with the classes that it names. So these name none.


@ray.remote(num_cpus=1, max_retries=0)  # Ray would retry for ever a task killed for its memory
def work(request: TaskRequest) -> TaskResult:
    """Compute a chunk of items in a worker process, under the run's limits."""
    return _work(request)


@ray.remote(num_cpus=1, max_retries=0)
def start_worker(monitor_folder: str, warm_up: WarmUp | None = None) -> None:
    """Start a worker process on a CPU that is idle, ahead of the run's need for it."""
    _start_worker(monitor_folder, warm_up)


def _start_worker(monitor_folder: str, warm_up: WarmUp | None) -> None:
    _Worker.keep_alive()
    if warm_up:
        warm_up.run(monitor_folder)


@one_thread()
def _work(request: TaskRequest) -> TaskResult:
    fresh, modules = request.attempt != _Worker.attempt, len(sys.modules)
    monitor, clock = connect_to_monitor(request.monitor_folder), Clock()
    with clock.paused():
        shared, (function, items) = _Worker.fetch(request), cloudpickle.loads(request.work)
    clock.charge(request.seconds)
    process_limits, pauses = request.process_limits, clock.pauses
    if request.share.is_limit:  # this node may have less to give than the actor's
        process_limits = process_limits._replace(memory=request.share.size)

    def heartbeat() -> None:
        monitor.send(
            Heartbeat(request.attempt, os.getpid(), request.share, process_limits, clock.seconds)
        )

    results, seconds = [], []
    try:
        with clock.watching(), enforced(process_limits, clock, heartbeat):
            for item in items:
                began = clock.seconds
                results.append(function(shared, item))
                seconds.append(clock.seconds - began)
                if clock.seconds > request.until:
                    break
            cold = fresh or clock.pauses > pauses or len(sys.modules) > modules
    finally:
        monitor.send(None)
        _Worker.keep_alive()
    return TaskResult(pack(results), seconds, clock.cpu_seconds, peak_memory(), cold)


def pack(value: object) -> bytes:
    """Pickle work for a task, since arrays that Ray ships itself arrive read-only.

    Protocol 5 keeps frozen arrays frozen, so kernels see the types they were compiled for.
    """
    return cloudpickle.dumps(value, protocol=5)
