"""One actor on each node, which collects the runs' progress and kills those that pass a limit.

Runs write to it through a socket, so what they have reported is out of their process at once, even
if the next thing they do is hang in native code.
"""

import shutil
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Listener, wait
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import ray

from algorithms.model.solution import Step
from algorithms.runtime.context import Stop
from algorithms.runtime.memory import total_memory
from clusters.capacity import Node, live_nodes
from harness.remote.shares import MemoryShare
from harness.runs.attempt import Update, later
from harness.runs.enforcement import CEILING, LimitChecker, ProcessLimits
from harness.runs.request import Outcome
from harness.source import code_digest

SOCKET = "monitor"
_CHECK_SECONDS = 0.02


class MonitoredNode(NamedTuple):
    """A node monitor's description of its node."""

    folder: str  # private to this user; it holds the socket
    node: Node  # as Ray offers it
    memory: int  # bytes that it really has
    code_digest: str


class Heartbeat(NamedTuple):
    """A message that has a process monitored, until the process sends None.

    Between heartbeats, the run's clock is assumed to be running.
    """

    attempt: str
    pid: int
    share: MemoryShare
    process_limits: ProcessLimits
    seconds: float
    step: Step | None = None  # from the run's actor; its tasks know no bounds
    cpu_seconds: float | None = None


class Compiling(NamedTuple):
    """A message on how far a process is with compiling its kernels."""

    status: str


@dataclass
class _MonitoredProcess:
    """The last heartbeat of a process, when it came, and the checker of its limits."""

    heartbeat: Heartbeat
    received_at: float
    checker: LimitChecker

    def seconds(self, now: float) -> float:
        return self.heartbeat.seconds + now - self.received_at


@ray.remote(num_cpus=0)
class NodeMonitor:
    """The Ray actor that receives messages from one node's runs and enforces their limits."""

    def __init__(self) -> None:
        self._folder = tempfile.mkdtemp(prefix="tg", dir=ray.get_runtime_context().get_temp_dir())
        self._listener = Listener(str(Path(self._folder, SOCKET)), backlog=128)
        self._processes: dict[Connection, _MonitoredProcess | None] = {}
        self._updates: defaultdict[str, Update] = defaultdict(Update)
        self._lock = threading.Lock()
        for job in (self._accept, self._monitor_loop):
            threading.Thread(target=job, daemon=True).start()

    def describe_node(self) -> MonitoredNode:
        """Return the node's resources, the socket's folder and the digest of the node's code."""
        node = live_nodes()[ray.get_runtime_context().get_node_id()]
        return MonitoredNode(self._folder, node, total_memory(), code_digest())

    def take_updates(self, interrupt: bool) -> dict[str, Update]:
        """Return and clear the update of each attempt. `interrupt` passes Ctrl-C on to the runs."""
        with self._lock:
            self._receive()
            for connection, watched in self._processes.items():
                if interrupt and watched and watched.heartbeat.step:
                    with suppress(OSError):
                        connection.send(None)
            updates, self._updates = self._updates, defaultdict(Update)
        return dict(updates)

    def close(self) -> None:
        """Remove the folder that holds the socket."""
        shutil.rmtree(self._folder, ignore_errors=True)

    def _accept(self) -> None:
        while True:
            connection = self._listener.accept()
            with self._lock:
                self._processes[connection] = None

    def _monitor_loop(self) -> None:
        checked = 0.0
        while True:
            with self._lock:
                self._receive()
                if (now := time.monotonic()) - checked >= _CHECK_SECONDS:
                    checked = now
                    self._check(now)
                connections = list(self._processes)
            with suppress(OSError, ValueError):  # `take_updates` may just have closed one
                wait(connections, _CHECK_SECONDS)

    def _receive(self) -> None:
        """Read waiting messages, but not for so long that a stream of them delays the checks."""
        until = time.monotonic() + _CHECK_SECONDS
        while time.monotonic() < until and (ready := wait(list(self._processes), 0)):
            for connection in ready:
                assert isinstance(connection, Connection)
                try:
                    self._handle(connection, connection.recv())
                except (EOFError, OSError, psutil.Error):  # the process is gone
                    del self._processes[connection]
                    connection.close()

    def _handle(self, connection: Connection, message: Any) -> None:
        watched = self._processes[connection]
        if isinstance(message, Heartbeat):
            same = watched and watched.checker.process_limits == message.process_limits
            checker = (
                watched.checker
                if watched and same
                else LimitChecker(message.process_limits, message.pid)
            )
            self._processes[connection] = _MonitoredProcess(message, time.monotonic(), checker)
            update = self._updates[message.attempt]
            update.seconds = max(update.seconds, message.seconds)
            if message.step:
                update.latest = later(update.latest, message.step)
                update.cpu_seconds, update.peak_memory = message.cpu_seconds, checker.peak
        elif message is None or watched is None:
            self._processes[connection] = None
        elif isinstance(message, Step):
            update = self._updates[watched.heartbeat.attempt]
            update.steps.append(message)
            update.latest = later(update.latest, message)
        elif isinstance(message, str):
            self._updates[watched.heartbeat.attempt].log.append(message)
        elif isinstance(message, Compiling):
            self._updates[watched.heartbeat.attempt].compiling = message.status
        elif isinstance(message, Outcome):
            self._updates[watched.heartbeat.attempt].salvaged = message
            self._kill(connection, watched, Stop.of(message.solution))
        else:
            self._updates[watched.heartbeat.attempt].checkpoint = message

    def _check(self, now: float) -> None:
        attempts: defaultdict[str, dict[Connection, _MonitoredProcess]] = defaultdict(dict)
        for connection, watched in self._processes.items():
            with suppress(psutil.Error):
                if watched and (stop := watched.checker.kill_due(watched.seconds(now))):
                    self._kill(connection, watched, stop)
                elif watched:
                    attempts[watched.heartbeat.attempt][connection] = watched
        for attempt, processes in attempts.items():
            self._check_share(attempt, processes)

    def _check_share(self, attempt: str, processes: dict[Connection, _MonitoredProcess]) -> None:
        """Check the total memory of a run's processes on this node against the run's share."""
        connection, largest = max(processes.items(), key=lambda item: item[1].checker.private)
        share, checker = largest.heartbeat.share, largest.checker
        held = sum(watched.checker.private for watched in processes.values())
        if held > share.size or checker.peak > checker.process_limits.memory:
            self._updates[attempt].over_share = True
        if share.is_limit and len(processes) > 1 and held > CEILING * share.size:
            stop = Stop("memory_limit", f"killed past the limit of {share.size / 1e9:.3g} GB")
            with suppress(psutil.Error):
                self._kill(connection, largest, stop)

    def _kill(self, connection: Connection, watched: _MonitoredProcess, stop: Stop) -> None:
        watched.checker.process.kill()
        update = self._updates[watched.heartbeat.attempt]
        update.killed, update.peak_memory = stop, watched.checker.peak
        update.seconds = watched.seconds(time.monotonic())
        self._processes[connection] = None
