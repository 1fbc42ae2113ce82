"""One actor on each node, which hears from the runs there and kills those that pass a limit.

Runs write to it through a socket, so what they have reported is out of their process at once,
even if the next thing they do is hang in native code.
"""

import shutil
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, Listener, wait
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import ray

from algorithms.model.solution import Step
from algorithms.runtime.context import Stop
from algorithms.runtime.memory import total_memory
from clusters.capacity import Node, live_nodes
from harness.remote.shares import Share
from harness.runs.enforcement import CEILING, Allowance, Gauge
from harness.runs.request import Outcome
from harness.runs.resuming import Saved
from harness.source import code_digest

SOCKET = "warden"
_CHECK_SECONDS = 0.02


class Station(NamedTuple):
    """A warden's node."""

    folder: str  # private to this user; it holds the socket
    node: Node  # as Ray offers it
    memory: int  # bytes that it really has
    code_digest: str


class Pulse(NamedTuple):
    """Puts a process under watch, until it sends None. Between pulses its clock is taken to run."""

    attempt: str
    pid: int
    share: Share
    allowance: Allowance
    seconds: float
    step: Step | None = None  # from the run's actor; its tasks know no bounds
    cpu_seconds: float | None = None


@dataclass
class News:
    """What has been heard of one attempt since the driver last asked."""

    steps: list[Step] = field(default_factory=list)
    log: list[str] = field(default_factory=list)  # the lines of a verbose run
    latest: Step | None = None  # also has the bounds that were offered between steps
    checkpoint: Saved | None = None
    cpu_seconds: float | None = None
    peak_memory: int = 0
    seconds: float = 0.0  # on the run's clock, which its tasks keep while the actor waits
    over_share: bool = False  # whether it has held more memory than it may
    killed: Stop | None = None
    salvaged: Outcome | None = None  # by a run that was stuck, just before it was killed


@dataclass
class _Watch:
    pulse: Pulse
    heard_at: float
    gauge: Gauge

    def seconds(self, now: float) -> float:
        return self.pulse.seconds + now - self.heard_at


@ray.remote(num_cpus=0)
class Warden:
    def __init__(self) -> None:
        self._folder = tempfile.mkdtemp(prefix="tg", dir=ray.get_runtime_context().get_temp_dir())
        self._listener = Listener(str(Path(self._folder, SOCKET)), backlog=128)
        self._watches: dict[Connection, _Watch | None] = {}
        self._news: defaultdict[str, News] = defaultdict(News)
        self._lock = threading.Lock()
        for job in (self._accept, self._patrol):
            threading.Thread(target=job, daemon=True).start()

    def station(self) -> Station:
        node = live_nodes()[ray.get_runtime_context().get_node_id()]
        return Station(self._folder, node, total_memory(), code_digest())

    def news(self, interrupt: bool) -> dict[str, News]:
        """The news of each attempt. `interrupt` passes Ctrl-C on to the runs."""
        with self._lock:
            self._receive()
            for connection, watch in self._watches.items():
                if interrupt and watch and watch.pulse.step:
                    with suppress(OSError):
                        connection.send(None)
            news, self._news = self._news, defaultdict(News)
        return dict(news)

    def close(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _accept(self) -> None:
        while True:
            connection = self._listener.accept()
            with self._lock:
                self._watches[connection] = None

    def _patrol(self) -> None:
        checked = 0.0
        while True:
            with self._lock:
                self._receive()
                if (now := time.monotonic()) - checked >= _CHECK_SECONDS:
                    checked = now
                    self._check(now)
                connections = list(self._watches)
            with suppress(OSError, ValueError):  # `news` may just have closed one
                wait(connections, _CHECK_SECONDS)

    def _receive(self) -> None:
        """Read what is waiting, but not for so long that a talkative run escapes its checks."""
        until = time.monotonic() + _CHECK_SECONDS
        while time.monotonic() < until and (ready := wait(list(self._watches), 0)):
            for connection in ready:
                assert isinstance(connection, Connection)
                try:
                    self._note(connection, connection.recv())
                except (EOFError, OSError, psutil.Error):  # the process is gone
                    del self._watches[connection]
                    connection.close()

    def _note(self, connection: Connection, message: Any) -> None:
        watch = self._watches[connection]
        if isinstance(message, Pulse):
            same = watch and watch.gauge.allowance == message.allowance
            gauge = watch.gauge if watch and same else Gauge(message.allowance, message.pid)
            self._watches[connection] = _Watch(message, time.monotonic(), gauge)
            news = self._news[message.attempt]
            news.seconds = max(news.seconds, message.seconds)
            if message.step:
                news.latest = later(news.latest, message.step)
                news.cpu_seconds, news.peak_memory = message.cpu_seconds, gauge.peak
        elif message is None or watch is None:
            self._watches[connection] = None
        elif isinstance(message, Step):
            news = self._news[watch.pulse.attempt]
            news.steps.append(message)
            news.latest = later(news.latest, message)
        elif isinstance(message, str):
            self._news[watch.pulse.attempt].log.append(message)
        elif isinstance(message, Outcome):
            self._news[watch.pulse.attempt].salvaged = message
            self._kill(connection, watch, Stop.of(message.solution))
        else:
            self._news[watch.pulse.attempt].checkpoint = message

    def _check(self, now: float) -> None:
        attempts: defaultdict[str, dict[Connection, _Watch]] = defaultdict(dict)
        for connection, watch in self._watches.items():
            with suppress(psutil.Error):
                if watch and (stop := watch.gauge.kill_due(watch.seconds(now))):
                    self._kill(connection, watch, stop)
                elif watch:
                    attempts[watch.pulse.attempt][connection] = watch
        for attempt, watches in attempts.items():
            self._check_share(attempt, watches)

    def _check_share(self, attempt: str, watches: dict[Connection, _Watch]) -> None:
        """Each process has its own gauge, but a run's processes also share one part of the node."""
        connection, largest = max(watches.items(), key=lambda item: item[1].gauge.private)
        share, gauge = largest.pulse.share, largest.gauge
        held = sum(watch.gauge.private for watch in watches.values())
        if held > share.size or gauge.peak > gauge.allowance.memory:
            self._news[attempt].over_share = True
        if share.firm and len(watches) > 1 and held > CEILING * share.size:
            stop = Stop("memory_limit", f"killed past the limit of {share.size / 1e9:.3g} GB")
            with suppress(psutil.Error):
                self._kill(connection, largest, stop)

    def _kill(self, connection: Connection, watch: _Watch, stop: Stop) -> None:
        watch.gauge.process.kill()
        news = self._news[watch.pulse.attempt]
        news.killed, news.peak_memory = stop, watch.gauge.peak
        news.seconds = watch.seconds(time.monotonic())
        self._watches[connection] = None


def later(first: Step | None, second: Step) -> Step:
    """Pulses and steps come from two threads, so they may arrive out of order."""
    return first if first and first.seconds > second.seconds else second
