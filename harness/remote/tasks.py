"""The Ray tasks of a run, as the worker processes on its other CPUs see them."""

import os
import sys
from collections import OrderedDict
from contextlib import suppress
from threading import Timer
from typing import Any, NamedTuple

import ray
from ray import cloudpickle
from ray.util.placement_group import PlacementGroup
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

from algorithms.model.problem import Problem
from algorithms.registry import Choice
from algorithms.run import run as run_algorithm
from algorithms.runtime.clock import Clock
from algorithms.runtime.limits import Limits
from algorithms.runtime.pool import Separately
from algorithms.runtime.threads import one_thread
from games.loading import load
from harness.machine import peak_memory, reset_peak_memory
from harness.remote.monitor_connection import link_to
from harness.remote.node_monitor import Pulse
from harness.remote.shares import Share
from harness.runs.enforcement import Allowance, enforced

SHARED_KEPT = 8  # objects; an algorithm alternates between a few
_LINGER_SECONDS = 120


class Reservation(NamedTuple):
    group: PlacementGroup  # one CPU in each bundle; the run's actor is in the first
    wardens: tuple[str, ...]  # the folder of the warden on each bundle's node
    shares: tuple[Share, ...]  # of the memory of each bundle's node

    def bundle(self, index: int) -> PlacementGroupSchedulingStrategy:
        return PlacementGroupSchedulingStrategy(self.group, index)


class Order(NamedTuple):
    attempt: str
    warden: str
    share: Share
    allowance: Allowance
    seconds: float  # on the run's clock
    until: float  # no item but the first begins after this, on the same clock
    shared: list[ray.ObjectRef]
    separately: bool
    work: bytes  # the function and its items


class Reply(NamedTuple):
    results: bytes  # of the first so many items
    seconds: list[float]  # of each
    cpu_seconds: float
    peak_memory: int
    cold: bool  # the process was new to the run, or had to import, load or compile something


class Rehearsal(NamedTuple):
    """A tiny game to solve first, so that no run pays for imports and first calls."""

    choice: Choice
    team: int
    opponents: int

    def hold(self, warden: str) -> None:
        players = self.team + self.opponents
        with link_to(warden).taking_turns(), suppress(Exception):  # the run will show a fault
            tiny = Problem.of(load(f"kuhn:players={players}"), range(self.team + 1, players + 1))
            run_algorithm(tiny, self.choice, Limits(gap=1e-3, time_limit=0.5))


class _Worker:
    """What a worker process keeps between tasks."""

    shared: OrderedDict[str, Any] = OrderedDict()  # noqa: RUF012
    attempt = ""
    anchor: Timer | None = None

    @classmethod
    def fetch(cls, order: Order) -> Any:
        if order.attempt != cls.attempt:
            cls.attempt = order.attempt
            cls.shared.clear()
            reset_peak_memory()
        parts = [cls._part(sent) for sent in order.shared]
        return Separately(parts) if order.separately else parts[0]

    @classmethod
    def _part(cls, sent: ray.ObjectRef) -> Any:
        if (key := sent.hex()) not in cls.shared:
            cls.shared[key] = cloudpickle.loads(ray.get(sent))
            if len(cls.shared) > SHARED_KEPT:
                cls.shared.popitem(last=False)
        cls.shared.move_to_end(key)
        return cls.shared[key]

    @classmethod
    def linger(cls) -> None:
        """Stay for the next task: Ray soon ends an idle worker, unless it owns an object."""
        if cls.anchor is None or not cls.anchor.is_alive():
            cls.anchor = Timer(_LINGER_SECONDS, list.clear, [[ray.put(None)]])
            cls.anchor.daemon = True
            cls.anchor.start()


# Ray copies a task's function by value, along with the classes that it names. So these name none.


@ray.remote(num_cpus=1, max_retries=0)  # Ray would retry for ever a task killed for its memory
def work(order: Order) -> Reply:
    return _work(order)


@ray.remote(num_cpus=1, max_retries=0)
def get_ready(warden: str, rehearsal: Rehearsal | None = None) -> None:
    """Start a worker process on a CPU that is idle, ahead of the run's need for it."""
    _get_ready(warden, rehearsal)


def _get_ready(warden: str, rehearsal: Rehearsal | None) -> None:
    _Worker.linger()
    if rehearsal:
        rehearsal.hold(warden)


@one_thread()
def _work(order: Order) -> Reply:
    fresh, modules = order.attempt != _Worker.attempt, len(sys.modules)
    link, clock = link_to(order.warden), Clock()
    with clock.paused():
        shared, (function, items) = _Worker.fetch(order), cloudpickle.loads(order.work)
    clock.charge(order.seconds)
    allowance, pauses = order.allowance, clock.pauses
    if order.share.firm:  # this node may have less to give than the actor's
        allowance = allowance._replace(memory=order.share.size)

    def pulse() -> None:
        link.send(Pulse(order.attempt, os.getpid(), order.share, allowance, clock.seconds))

    results, seconds = [], []
    try:
        with clock.watching(), link.taking_turns(), enforced(allowance, clock, pulse):
            for item in items:
                began = clock.seconds
                results.append(function(shared, item))
                seconds.append(clock.seconds - began)
                if clock.seconds > order.until:
                    break
            cold = fresh or clock.pauses > pauses or len(sys.modules) > modules
    finally:
        link.send(None)
        _Worker.linger()
    return Reply(pack(results), seconds, clock.cpu_seconds, peak_memory(), cold)


def pack(value: object) -> bytes:
    """Work travels as pickles, since arrays that Ray ships itself arrive read-only.

    Protocol 5 keeps frozen arrays frozen, so kernels see the types they were compiled for.
    """
    return cloudpickle.dumps(value, protocol=5)
