"""A pool that shares an algorithm's work between its actor and Ray tasks on its other CPUs."""

import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import cached_property
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import ray
from ray import cloudpickle
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError

from algorithms.runtime.context import Context, Stop
from algorithms.runtime.pool import Batch, Item, Result, Separately, Shared
from harness.remote.chunking import Deal, Pace, name_of
from harness.remote.tasks import SHARED_KEPT, Order, Reply, Reservation, pack, work
from harness.runs.execution import allowance_of
from harness.runs.task_times import TaskTimes

_TRIES = 4  # for each task
_LOOK_SECONDS = 0.01  # how often the dispatcher sees whether the actor's item is a long one
_GRACE_SECONDS = 0.5  # for a task that is no longer wanted, since ending it costs its process


class _Parcel:
    """A shared object. The actor's own thread packs it, since the actor's items may be using it."""

    def __init__(self, value: object) -> None:
        self._value = value  # which keeps its id from being reused
        self._packed = pack(value)

    @cached_property
    def sent(self) -> ray.ObjectRef:
        sent, self._packed = ray.put(self._packed), b""
        return sent


class _Batch:
    def __init__(
        self, pool: "TaskPool", function: Callable[..., Any], shared: object, items: list[Any]
    ) -> None:
        self.function, self.shared, self.items = function, shared, items
        self.name = name_of(function)
        self.users = not self.name.startswith("algorithms.")
        # So that work which cannot travel fails at once, and not first on a large game.
        self.spread = self.users and self.name not in pool.paces
        self.deal = Deal(len(items), pool.paces.setdefault(self.name, Pace()), pool.workers)
        self.parcels: list[_Parcel] | None = None
        self.found: list[Any] = [None] * len(items)
        self.replies: list[tuple[list[int], bytes]] = []
        self.error: BaseException | None = None
        self.opened_at = pool.clock.seconds
        self.excused = 0.0  # seconds that a task spent starting or compiling
        self.joined = self.ended = False
        self._pool = pool

    @property
    def settled(self) -> bool:
        return self.error is not None or self.deal.done == self.deal.count

    def results(self) -> list[Any]:
        if not self.ended:
            self._pool.join(self)
        if self.error:
            raise self.error
        return self.found

    def cancel(self) -> None:
        self._pool.end(self, RuntimeError("the batch was cancelled"))


class _Task(NamedTuple):
    batch: _Batch
    indices: list[int]
    order: Order
    call: ray.ObjectRef
    began: float
    tries: int


class TaskPool:
    """The actor works through a batch item by item, while a thread deals chunks to idle CPUs.

    `warming` has the bundles whose worker process may still be getting ready.
    """

    def __init__(
        self,
        reservation: Reservation,
        attempt: str,
        context: Context,
        warming: Mapping[int, Future[None]],
    ) -> None:
        self.workers = len(reservation.wardens)
        self.lost_tasks = 0
        self.evicted = False
        self.peak_memory = 0
        self.times = TaskTimes()
        self.paces: dict[str, Pace] = {}
        self.clock = context.clock
        self._reservation, self._attempt, self._context = reservation, attempt, context
        self._parcels: OrderedDict[int, _Parcel] = OrderedDict()
        self._changed = threading.Condition()  # guards all that follows, and the batches' deals
        self._open: list[_Batch] = []
        self._idle = deque(b for b in range(1, self.workers) if b not in warming)
        self._running: dict[int, _Task] = {}  # by bundle
        self._cpu_seconds = 0.0  # of tasks, and not yet on the clock
        self._item_began: float | None = None  # the actor's own
        self._news: SimpleQueue[tuple[int, Future[Any]] | None] = SimpleQueue()
        for bundle, future in warming.items():
            self._expect(bundle, future)
        self._calls = {
            b: work.options(scheduling_strategy=reservation.bundle(b))
            for b in range(1, self.workers)
        }
        self._dispatcher = threading.Thread(target=self._dispatch, daemon=True)
        self._dispatcher.start()

    @property
    def in_item(self) -> bool:
        return self._item_began is not None

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        batch = _Batch(self, function, shared, list(items))
        with self._changed:
            batch.joined = True
            self._open.append(batch)
        return batch.results()

    def start(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> Batch[Result]:
        batch = _Batch(self, function, shared, list(items))
        self._pack(batch)
        with self._changed:
            self._open.append(batch)
            self._feed()
        return batch

    def join(self, batch: _Batch) -> None:
        clock, deal, joined_at = self.clock, batch.deal, self.clock.seconds
        try:
            with self._changed:
                batch.joined = True
                self._open.sort(key=lambda other: other is not batch)
            while not batch.settled:
                if not self._take_item(batch):
                    self._wait(batch)
            for indices, packed in batch.replies:
                for index, result in zip(indices, cloudpickle.loads(packed), strict=True):
                    batch.found[index] = result
        except BaseException as error:
            batch.error = error
        finally:
            self.end(batch, batch.error)
        # Tasks go on while the clock is paused, and that work is not free.
        least = max(deal.longest, deal.seconds / self.workers)
        clock.charge(max(0.0, batch.opened_at + least - clock.seconds))
        self.times.joined_seconds += clock.seconds - joined_at
        if deal.done:
            deal.pace.note_batch(deal.seconds / deal.done, deal.tasks)
            beside = joined_at - batch.opened_at
            self.times.note_batch(batch.name, deal.done, deal.seconds, deal.longest, beside)

    def end(self, batch: _Batch, error: BaseException | None) -> None:
        with self._changed:
            if not batch.ended:
                self._open.remove(batch)
            batch.ended, batch.error = True, error
            batch.shared, batch.items, batch.parcels, batch.replies = None, [], None, []
            self._charge_tasks()

    def close(self) -> None:
        """Leave the run's CPUs idle."""
        for batch in list(self._open):
            batch.cancel()
        with self.clock.paused(), self._changed:
            self._changed.wait_for(lambda: not self._running, _GRACE_SECONDS)
            for task in self._running.values():
                ray.cancel(task.call, force=True)
            self._charge_tasks()
            self._news.put(None)

    def _take_item(self, batch: _Batch) -> bool:
        """Do the next item here, if one is waiting."""
        with self._changed:
            if not batch.deal.waiting:
                return False
            index = batch.deal.waiting.popleft()
        self._context.check()
        self._pack(batch)
        if batch.parcels is not None:
            with self._changed:  # now, since the item may keep the GIL from the dispatcher
                self._feed()
        item = batch.items[index]
        if batch.users and batch.deal.count > 1:
            item = cloudpickle.loads(pack(item))
        began = self._item_began = self.clock.seconds
        try:
            batch.found[index] = batch.function(batch.shared, item)
        finally:
            self._item_began = None
        with self._changed:
            batch.deal.note([self.clock.seconds - began])
        return True

    def _wait(self, batch: _Batch) -> None:
        """Charge the wait to the run, but for a task's starting or compiling.

        The clock stands meanwhile, and the tasks keep the time limit on clocks of their own.
        """
        began = time.perf_counter()
        with self.clock.paused(), self._changed:
            batch.excused = 0.0
            while not (batch.settled or batch.deal.waiting or self._context.interrupted):
                self._changed.wait(0.1)
            self.clock.charge(max(0.0, time.perf_counter() - began - batch.excused))
        if self._context.interrupted:
            self._context.check()

    def _pack(self, batch: _Batch) -> None:
        """Make the batch fit to be dealt, unless that would cost more than it is likely to save."""
        deal = batch.deal
        if batch.parcels is not None or not deal.waiting:
            return
        parts = batch.shared if isinstance(batch.shared, Separately) else [batch.shared]
        at_hand = all(id(part) in self._parcels for part in parts)
        if at_hand or deal.mean() is None or deal.worth_a_task():
            batch.parcels = [self._parcel(part) for part in parts]

    def _parcel(self, value: object) -> _Parcel:
        if id(value) not in self._parcels:
            self._parcels[id(value)] = _Parcel(value)
            if len(self._parcels) > SHARED_KEPT:
                self._parcels.popitem(last=False)
        self._parcels.move_to_end(id(value))
        return self._parcels[id(value)]

    def _charge_tasks(self) -> None:
        self.clock.charge(0.0, self._cpu_seconds)
        self._cpu_seconds = 0.0

    def _dispatch(self) -> None:
        while True:
            news, cpu_began = None, time.thread_time()
            with suppress(Empty):
                if (news := self._news.get(timeout=_LOOK_SECONDS)) is None:
                    return
            with self._changed:
                if news:
                    self._hear(*news)
                    self.times.note_dispatch(time.thread_time() - cpu_began)
                self._feed()
                if news:
                    self._changed.notify_all()

    def _feed(self) -> None:
        """Give each idle CPU a chunk, if one is worth sending."""
        now, began = self.clock.seconds, self._item_began
        for batch in self._open if now < self._context.time_limit else ():
            deal, at_least = batch.deal, now - began if batch.joined and began is not None else 0.0
            while self._idle and deal.waiting and batch.parcels is not None and not batch.error:
                untried = not batch.joined and deal.mean() is None
                if not (batch.spread or untried or deal.worth_a_task(at_least)):
                    break
                try:
                    self._send(batch, deal.chunk(at_least), now)
                except Exception as error:
                    batch.error = error

    def _send(self, batch: _Batch, indices: list[int], now: float) -> None:
        began, cpu_began = time.perf_counter(), time.thread_time()
        bundle, allowance = self._idle[-1], allowance_of(self._context)
        order = Order(
            self._attempt,
            self._reservation.wardens[bundle],
            self._reservation.shares[bundle],
            allowance,
            now,
            min(now + 2 * batch.deal.pace.chunk_seconds, allowance.seconds),
            [parcel.sent for parcel in batch.parcels or ()],
            isinstance(batch.shared, Separately),
            pack((batch.function, [batch.items[index] for index in indices])),
        )
        self._submit(bundle, _Task(batch, indices, order, None, began, 0))
        self._idle.pop()
        self.times.note_dispatch(time.thread_time() - cpu_began)

    def _submit(self, bundle: int, task: _Task) -> None:
        call = self._calls[bundle].remote(task.order)
        self._running[bundle] = task._replace(call=call, tries=task.tries + 1)
        self._expect(bundle, call.future())

    def _expect(self, bundle: int, future: Future[Any]) -> None:
        future.add_done_callback(lambda done: self._news.put((bundle, done)))

    def _hear(self, bundle: int, done: Future[Any]) -> None:
        if task := self._running.pop(bundle, None):
            try:
                self._accept(task, done.result())
            except BaseException as error:
                lost = isinstance(error, RayError)
                lost &= not isinstance(error, RayTaskError | OutOfMemoryError)
                if lost and task.tries < _TRIES and not task.batch.ended:
                    self.lost_tasks += 1
                    self._submit(bundle, task)  # never in the actor, which it might kill too
                    return
                if not task.batch.ended:
                    task.batch.error = task.batch.error or self._blame(error)
        self._idle.append(bundle)

    def _accept(self, task: _Task, reply: Reply) -> None:
        batch, done = task.batch, len(reply.seconds)
        self._cpu_seconds += reply.cpu_seconds
        self.peak_memory = max(self.peak_memory, reply.peak_memory)
        overhead = time.perf_counter() - task.began - sum(reply.seconds)
        self.times.note_task(None if reply.cold else overhead)
        if reply.cold:
            batch.excused = max(batch.excused, overhead)
        else:
            batch.deal.pace.note_task(overhead)
        if not batch.ended:
            batch.replies.append((task.indices[:done], reply.results))
            batch.deal.note(reply.seconds)
            batch.deal.hand_back(task.indices[done:])

    def _blame(self, error: BaseException) -> BaseException:
        """What the algorithm is to see of a task's `error`."""
        if isinstance(error, RayTaskError):
            return error.cause
        if isinstance(error, OutOfMemoryError):  # the scheduler knows whether the run was at fault
            self.evicted = True
            return Stop("memory_limit", "the node ran out of memory")
        if isinstance(error, RayError):
            return Stop("error", f"a task was lost {_TRIES} times: {error}")
        return error
