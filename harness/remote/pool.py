"""A pool that shares an algorithm's work between its actor and Ray tasks on its other CPUs."""

import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import cached_property, partial
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import ray
from ray import cloudpickle
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError

from algorithms.runtime.context import Context, Stop
from algorithms.runtime.parallel import Threads, each, in_item
from algorithms.runtime.pool import Batch, Item, Result, Separately, Shared
from harness.remote.chunking import Chunker, TaskTiming, name_of
from harness.remote.tasks import SHARED_KEPT, Placement, TaskRequest, TaskResult, pack, work
from harness.runs.execution import process_limits_of
from harness.runs.task_times import TaskTimes

_TRIES = 4  # for each task
_LOOK_SECONDS = 0.01  # how often the dispatcher sees whether the actor's item is a long one
_GRACE_SECONDS = 0.5  # for a task that is no longer wanted, since ending it costs its process


class _SharedObject:
    """An object that a batch's items share, pickled once and put in Ray's store when needed.

    The actor's own thread pickles it, since the actor's items may be using it.
    """

    def __init__(self, value: object) -> None:
        self._value = value  # which keeps its id from being reused
        self._packed = pack(value)

    @cached_property
    def sent(self) -> ray.ObjectRef:
        sent, self._packed = ray.put(self._packed), b""
        return sent


class _Batch:
    """One call of `map` or `start`: its items, their results so far, and any error."""

    def __init__(
        self, pool: "TaskPool", function: Callable[..., Any], shared: object, items: list[Any]
    ) -> None:
        self.function, self.shared, self.items = function, shared, items
        self.name = name_of(function)
        self.from_user = not self.name.startswith("algorithms.")
        # So that work which cannot travel fails at once, and not first on a large game.
        self.always_send = self.from_user and self.name not in pool.timings
        self.chunker = Chunker(
            len(items), pool.timings.setdefault(self.name, TaskTiming()), pool.workers
        )
        self.shared_objects: list[_SharedObject] | None = None
        self.found: list[Any] = [None] * len(items)
        self.task_results: list[tuple[list[int], bytes]] = []
        self.error: BaseException | None = None
        self.opened_at = pool.clock.seconds
        self.startup_seconds = 0.0  # seconds that a task spent starting or compiling
        self.joined = self.ended = False
        self._pool = pool

    @property
    def settled(self) -> bool:
        return self.error is not None or self.chunker.done == self.chunker.count

    def results(self) -> list[Any]:
        if not self.ended:
            self._pool.join(self)
        if self.error:
            raise self.error
        return self.found

    def cancel(self) -> None:
        self._pool.end(self, RuntimeError("the batch was cancelled"))


class _Task(NamedTuple):
    """A chunk of a batch that has been sent to a Ray task."""

    batch: _Batch
    indices: list[int]
    request: TaskRequest
    call: ray.ObjectRef
    began: float
    tries: int


class _ActorThreads(Threads):
    """The actor's threads, each of which borrows an idle CPU of the reservation on its node."""

    def __init__(self, pool: "TaskPool", local: list[int]) -> None:
        super().__init__(1 + len(local))
        self._pool, self._local = pool, local
        self._borrowed: list[int] = []

    def borrow_cpu(self) -> bool:
        """Take one of this node's CPUs from the tasks, if one is idle."""
        if (bundle := self._pool.lend(self._local)) is not None:
            self._borrowed.append(bundle)
        return bundle is not None

    def return_cpu(self) -> None:
        """Give a borrowed CPU back to the tasks."""
        self._pool.take_back(self._borrowed.pop())


class TaskPool:
    """The pool of a run with several workers.

    The actor works through a batch item by item, while a dispatcher thread sends chunks of it to
    the idle CPUs. `warming` has the bundles whose worker process may still be starting.
    """

    def __init__(
        self,
        placement: Placement,
        attempt: str,
        context: Context,
        warming: Mapping[int, Future[None]],
    ) -> None:
        self.workers = len(placement.monitor_folders)
        self.lost_tasks = 0
        self.evicted = False
        self.peak_memory = 0
        self.times = TaskTimes()
        self.timings: dict[str, TaskTiming] = {}
        self.clock = context.clock
        self._placement, self._attempt, self._context = placement, attempt, context
        self._shared_objects: OrderedDict[int, _SharedObject] = OrderedDict()
        self._changed = threading.Condition()  # guards all that follows, and the batches' chunkers
        self._open: list[_Batch] = []
        self._idle = deque(b for b in range(1, self.workers) if b not in warming)
        self._running: dict[int, _Task] = {}  # by bundle
        self._cpu_seconds = 0.0  # of tasks, and not yet on the clock
        self._item_began: float | None = None  # the actor's own
        self._finished: SimpleQueue[tuple[int, Future[Any]] | None] = SimpleQueue()
        for bundle, future in warming.items():
            self._expect(bundle, future)
        self._calls = {
            b: work.options(scheduling_strategy=placement.bundle(b)) for b in range(1, self.workers)
        }
        folders = placement.monitor_folders  # each node has its own
        local = [b for b in range(1, self.workers) if folders[b] == folders[0]]
        self.threads = _ActorThreads(self, local)
        self._dispatcher = threading.Thread(target=self._dispatch, daemon=True)
        self._dispatcher.start()

    @property
    def in_item(self) -> bool:
        """Whether the actor itself is working on an item now."""
        return self._item_began is not None

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        """Apply `function` to each item, here and in tasks, and return the results in order."""
        if in_item():  # on one of the actor's threads, and only one at a time may use Ray
            return each(partial(function, shared), items)
        batch = _Batch(self, function, shared, list(items))
        with self._changed:
            batch.joined = True
            self._open.append(batch)
        return batch.results()

    def start(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> Batch[Result]:
        """Begin a batch in tasks and return at once. The actor joins in at `results`."""
        batch = _Batch(self, function, shared, list(items))
        self._pack(batch)
        with self._changed:
            self._open.append(batch)
            self._fill_idle_cpus()
        return batch

    def lend(self, bundles: Sequence[int]) -> int | None:
        """Return one of `bundles` that is idle, or None, and send it no task until `take_back`."""
        with self._changed:
            if (bundle := next((b for b in self._idle if b in bundles), None)) is not None:
                self._idle.remove(bundle)
            return bundle

    def take_back(self, bundle: int) -> None:
        """Let tasks use a CPU that was lent."""
        with self._changed:
            self._idle.append(bundle)

    def join(self, batch: _Batch) -> None:
        """Work on `batch` until it is done or has failed, and record its times."""
        clock, chunker, joined_at = self.clock, batch.chunker, self.clock.seconds
        try:
            with self._changed:
                batch.joined = True
                self._open.sort(key=lambda other: other is not batch)
            while not batch.settled:
                if not self._take_item(batch):
                    self._wait(batch)
            for indices, packed in batch.task_results:
                for index, result in zip(indices, cloudpickle.loads(packed), strict=True):
                    batch.found[index] = result
        except BaseException as error:
            batch.error = error
        finally:
            self.end(batch, batch.error)
        # Tasks go on while the clock is paused, and that work is not free.
        least = max(chunker.longest, chunker.seconds / self.workers)
        clock.charge(max(0.0, batch.opened_at + least - clock.seconds))
        self.times.joined_seconds += clock.seconds - joined_at
        if chunker.done:
            chunker.timing.record_batch(chunker.seconds / chunker.done, chunker.tasks)
            beside = joined_at - batch.opened_at
            self.times.record_batch(
                batch.name, chunker.done, chunker.seconds, chunker.longest, beside
            )

    def end(self, batch: _Batch, error: BaseException | None) -> None:
        """Close `batch`, with `error` if it failed, and release what it holds."""
        with self._changed:
            if not batch.ended:
                self._open.remove(batch)
            batch.ended, batch.error = True, error
            batch.shared, batch.items, batch.shared_objects, batch.task_results = None, [], None, []
            self._charge_tasks()

    def close(self) -> None:
        """Cancel the open batches and end their tasks, so that the run's CPUs are left idle."""
        for batch in list(self._open):
            batch.cancel()
        with self.clock.paused(), self._changed:
            self._changed.wait_for(lambda: not self._running, _GRACE_SECONDS)
            for task in self._running.values():
                ray.cancel(task.call, force=True)
            self._charge_tasks()
            self._finished.put(None)

    def _take_item(self, batch: _Batch) -> bool:
        """Do the next waiting item in the actor, and return whether there was one."""
        with self._changed:
            if not batch.chunker.waiting:
                return False
            index = batch.chunker.waiting.popleft()
        self._context.check()
        self._pack(batch)
        if batch.shared_objects is not None:
            with self._changed:  # now, since the item may keep the GIL from the dispatcher
                self._fill_idle_cpus()
        item = batch.items[index]
        if batch.from_user and batch.chunker.count > 1:
            item = cloudpickle.loads(pack(item))
        began = self._item_began = self.clock.seconds
        try:
            batch.found[index] = batch.function(batch.shared, item)
        finally:
            self._item_began = None
        with self._changed:
            batch.chunker.record([self.clock.seconds - began])
        return True

    def _wait(self, batch: _Batch) -> None:
        """Wait for tasks, and count that as the run's time, less any starting or compiling.

        The clock is paused meanwhile, and the tasks keep the time limit on clocks of their own.
        """
        began = time.perf_counter()
        with self.clock.paused(), self._changed:
            batch.startup_seconds = 0.0
            while not (batch.settled or batch.chunker.waiting or self._context.interrupted):
                self._changed.wait(0.1)
            self.clock.charge(max(0.0, time.perf_counter() - began - batch.startup_seconds))
        if self._context.interrupted:
            self._context.check()

    def _pack(self, batch: _Batch) -> None:
        """Pickle the batch's shared objects, unless that would cost more than tasks could save."""
        chunker = batch.chunker
        if batch.shared_objects is not None or not chunker.waiting:
            return
        parts = batch.shared if isinstance(batch.shared, Separately) else [batch.shared]
        at_hand = all(id(part) in self._shared_objects for part in parts)
        if at_hand or chunker.mean() is None or chunker.worth_a_task():
            batch.shared_objects = [self._shared_object(part) for part in parts]

    def _shared_object(self, value: object) -> _SharedObject:
        if id(value) not in self._shared_objects:
            self._shared_objects[id(value)] = _SharedObject(value)
            if len(self._shared_objects) > SHARED_KEPT:
                self._shared_objects.popitem(last=False)
        self._shared_objects.move_to_end(id(value))
        return self._shared_objects[id(value)]

    def _charge_tasks(self) -> None:
        self.clock.charge(0.0, self._cpu_seconds)
        self._cpu_seconds = 0.0

    def _dispatch(self) -> None:
        while True:
            finished, cpu_began = None, time.thread_time()
            with suppress(Empty):
                if (finished := self._finished.get(timeout=_LOOK_SECONDS)) is None:
                    return
            with self._changed:
                if finished:
                    self._on_task_done(*finished)
                    self.times.record_dispatch(time.thread_time() - cpu_began)
                self._fill_idle_cpus()
                if finished:
                    self._changed.notify_all()

    def _fill_idle_cpus(self) -> None:
        """Give each idle CPU a chunk, if one is worth sending."""
        now, began = self.clock.seconds, self._item_began
        for batch in self._open if now < self._context.time_limit else ():
            chunker, at_least = (
                batch.chunker,
                now - began if batch.joined and began is not None else 0.0,
            )
            while (
                self._idle
                and chunker.waiting
                and batch.shared_objects is not None
                and not batch.error
            ):
                untried = not batch.joined and chunker.mean() is None
                if not (batch.always_send or untried or chunker.worth_a_task(at_least)):
                    break
                try:
                    self._send(batch, chunker.chunk(at_least), now)
                except Exception as error:
                    batch.error = error

    def _send(self, batch: _Batch, indices: list[int], now: float) -> None:
        began, cpu_began = time.perf_counter(), time.thread_time()
        bundle, process_limits = self._idle[-1], process_limits_of(self._context)
        request = TaskRequest(
            self._attempt,
            self._placement.monitor_folders[bundle],
            self._placement.shares[bundle],
            process_limits,
            now,
            min(now + 2 * batch.chunker.timing.chunk_seconds, process_limits.seconds),
            [part.sent for part in batch.shared_objects or ()],
            isinstance(batch.shared, Separately),
            pack((batch.function, [batch.items[index] for index in indices])),
        )
        self._submit(bundle, _Task(batch, indices, request, None, began, 0))
        self._idle.pop()
        self.times.record_dispatch(time.thread_time() - cpu_began)

    def _submit(self, bundle: int, task: _Task) -> None:
        call = self._calls[bundle].remote(task.request)
        self._running[bundle] = task._replace(call=call, tries=task.tries + 1)
        self._expect(bundle, call.future())

    def _expect(self, bundle: int, future: Future[Any]) -> None:
        future.add_done_callback(lambda done: self._finished.put((bundle, done)))

    def _on_task_done(self, bundle: int, done: Future[Any]) -> None:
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
                    task.batch.error = task.batch.error or self._algorithm_error(error)
        self._idle.append(bundle)

    def _accept(self, task: _Task, result: TaskResult) -> None:
        batch, done = task.batch, len(result.seconds)
        self._cpu_seconds += result.cpu_seconds
        self.peak_memory = max(self.peak_memory, result.peak_memory)
        overhead = time.perf_counter() - task.began - sum(result.seconds)
        self.times.record_task(None if result.cold else overhead)
        if result.cold:
            batch.startup_seconds = max(batch.startup_seconds, overhead)
        else:
            batch.chunker.timing.record_task(overhead)
        if not batch.ended:
            batch.task_results.append((task.indices[:done], result.results))
            batch.chunker.record(result.seconds)
            batch.chunker.put_back(task.indices[done:])

    def _algorithm_error(self, error: BaseException) -> BaseException:
        """Return the exception that the algorithm should see for a task's `error`."""
        if isinstance(error, RayTaskError):
            return error.cause
        if isinstance(error, OutOfMemoryError):  # the scheduler knows whether the run was at fault
            self.evicted = True
            return Stop("memory_limit", "the node ran out of memory")
        if isinstance(error, RayError):
            return Stop("error", f"a task was lost {_TRIES} times: {error}")
        return error
