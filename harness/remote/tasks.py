"""A pool that maps an algorithm's work over Ray tasks, on the CPUs reserved for its run."""

import os
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence
from threading import Timer
from typing import Any, NamedTuple

import ray
from ray import cloudpickle
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError
from ray.util.placement_group import PlacementGroup
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

from algorithms.running.clock import Clock
from algorithms.running.context import Context, Stop
from algorithms.running.pool import InlinePool, Item, Result, Shared
from algorithms.running.threads import one_thread
from harness.enforcement import Allowance, enforced
from harness.execution import allowance_of
from harness.machine import peak_memory, reset_peak_memory
from harness.remote.link import link_to
from harness.remote.shares import Share
from harness.remote.warden import Pulse

_TRIES = 4  # for each task
_SHARED_KEPT = 4  # objects; an algorithm alternates between a few
_LINGER_SECONDS = 120


class Reservation(NamedTuple):
    group: PlacementGroup  # one CPU in each bundle; the run's actor is in the first
    wardens: tuple[str, ...]  # the folder of the warden on each bundle's node
    shares: tuple[Share, ...]  # of the memory of each bundle's node

    def bundle(self, index: int) -> PlacementGroupSchedulingStrategy:
        return PlacementGroupSchedulingStrategy(self.group, index)


class _Order(NamedTuple):
    attempt: str
    warden: str
    share: Share
    allowance: Allowance
    seconds: float  # on the run's clock
    shared: ray.ObjectRef
    work: bytes  # the function and its items


class _Reply(NamedTuple):
    results: bytes
    seconds: float
    cpu_seconds: float
    peak_memory: int
    cold: bool  # the process was new, or had to load or compile a kernel


class TaskPool(InlinePool):
    """Work travels as pickles, since arrays that Ray ships itself arrive read-only."""

    def __init__(self, reservation: Reservation, attempt: str, context: Context) -> None:
        self.workers = len(reservation.wardens)
        self.lost_tasks = 0
        self.evicted = False
        self.peak_memory = 0
        self._reservation = reservation
        self._attempt = attempt
        self._context = context
        self._sent: OrderedDict[int, tuple[object, ray.ObjectRef]] = OrderedDict()

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        tasks = min(self.workers, len(items))
        if tasks <= 1:
            return [function(shared, item) for item in items]
        clock, allowance, sent = (
            self._context.clock,
            allowance_of(self._context),
            self._send(shared),
        )
        parts = [_pack((function, list(items)[task::tasks])) for task in range(tasks)]
        places = zip(self._reservation.wardens, self._reservation.shares, parts, strict=False)
        orders = [
            _Order(self._attempt, warden, share, allowance, clock.seconds, sent, part)
            for warden, share, part in places
        ]
        results: list[Any] = [None] * len(items)
        for task, reply in enumerate(self._timed(orders)):
            results[task::tasks] = cloudpickle.loads(reply.results)
        return results

    def _send(self, shared: object) -> ray.ObjectRef:
        if id(shared) not in self._sent:  # holding the object keeps its id from being reused
            self._sent[id(shared)] = shared, ray.put(_pack(shared))
            if len(self._sent) > _SHARED_KEPT:
                self._sent.popitem(last=False)
        self._sent.move_to_end(id(shared))
        return self._sent[id(shared)][1]

    def _timed(self, orders: list[_Order]) -> list[_Reply]:
        """Charge the wait to the run; or only the work, if a worker had to start or compile."""
        clock, began = self._context.clock, time.perf_counter()
        replies: list[_Reply] = []
        with clock.paused():
            try:
                replies = self._gather(orders)
            finally:
                cold = any(reply.cold for reply in replies)
                seconds = max(r.seconds for r in replies) if cold else time.perf_counter() - began
                clock.charge(seconds, sum(reply.cpu_seconds for reply in replies))
        self.peak_memory = max(self.peak_memory, *(reply.peak_memory for reply in replies))
        return replies

    def _gather(self, orders: list[_Order]) -> list[_Reply]:
        replies: dict[int, _Reply] = {}
        tries = [0] * len(orders)
        running: dict[ray.ObjectRef, int] = {}

        def submit(task: int) -> None:
            tries[task] += 1
            bundle = self._reservation.bundle(task)
            running[work.options(scheduling_strategy=bundle).remote(orders[task])] = task

        try:
            for task in range(len(orders)):
                submit(task)
            while running:
                if self._context.interrupted:
                    self._context.check()
                for done in ray.wait(list(running), timeout=0.2)[0]:
                    task = running.pop(done)
                    if reply := _reply(done, last_try=tries[task] == _TRIES):
                        replies[task] = reply
                    else:
                        self.lost_tasks += 1
                        submit(task)
        except OutOfMemoryError:  # the scheduler knows whether this run was at fault
            self.evicted = True
            raise Stop("memory_limit", "the node ran out of memory") from None
        finally:
            for left in running:
                ray.cancel(left, force=True)
        return [replies[task] for task in range(len(orders))]


def _reply(done: ray.ObjectRef, last_try: bool) -> _Reply | None:
    """None if the task was lost. What the algorithm raised is raised again."""
    try:
        return ray.get(done)
    except RayTaskError as error:
        raise error.cause from None
    except OutOfMemoryError:
        raise
    except RayError as error:
        if last_try:
            raise Stop("error", f"a task was lost {_TRIES} times: {error}") from None
        return None


class _Worker:
    """What a worker process keeps between tasks."""

    shared: OrderedDict[str, Any] = OrderedDict()  # noqa: RUF012
    attempt = ""
    anchor: Timer | None = None

    @classmethod
    def fetch(cls, order: _Order) -> Any:
        if order.attempt != cls.attempt:
            cls.attempt = order.attempt
            cls.shared.clear()
            reset_peak_memory()
        if (key := order.shared.hex()) not in cls.shared:
            cls.shared[key] = cloudpickle.loads(ray.get(order.shared))
            if len(cls.shared) > _SHARED_KEPT:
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


@ray.remote(num_cpus=1, max_retries=0)  # Ray would retry for ever a task killed for its memory
def work(order: _Order) -> _Reply:
    with one_thread():
        return _work(order)


def _work(order: _Order) -> _Reply:
    """Apart from `work`, which Ray copies by value along with the classes that it names."""
    fresh = not _Worker.attempt
    link, shared = link_to(order.warden), _Worker.fetch(order)
    function, items = cloudpickle.loads(order.work)
    clock = Clock()
    clock.charge(order.seconds)
    allowance = order.allowance
    if order.share.firm:  # this node may have less to give than the actor's
        allowance = allowance._replace(memory=order.share.size)

    def pulse() -> None:
        link.send(Pulse(order.attempt, os.getpid(), order.share, allowance, clock.seconds))

    try:
        with clock.watching(), link.taking_turns(), enforced(allowance, clock, pulse):
            results = [function(shared, item) for item in items]
            cold = fresh or clock.pauses > 0
    finally:
        link.send(None)
        _Worker.linger()
    packed = _pack(results)
    return _Reply(packed, clock.seconds - order.seconds, clock.cpu_seconds, peak_memory(), cold)


def _pack(value: object) -> bytes:
    """Protocol 5 keeps frozen arrays frozen, so kernels see the types they were compiled for."""
    return cloudpickle.dumps(value, protocol=5)
