"""Write and read the progress of a store's sweeps, which `teamgames status` shows.

    sweeps/ID.plan.json    the runs of the sweep's suite, written once
    sweeps/ID.json         its driver and its active runs, written every few seconds

These files hold no results, so one that is missing or cannot be read is ignored.
"""

import json
import math
import os
import socket
import time
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import psutil

from reports.store.directory import SWEEPS, Store, StoreError

SILENT_SECONDS = 60  # then a driver is taken for dead
_READS = 3  # in object storage, a file that is replaced during a read comes out cut short


class PlannedRun(NamedTuple):
    """What a run of a suite may use, from which the time left is estimated."""

    workers: int
    time_limit: float | None


class ActiveRun(NamedTuple):
    """A run that is in progress, with its latest bounds."""

    run_id: str
    run: str  # in words
    host: str | None
    workers: int
    time_limit: float | None
    seconds: float
    iterations: int
    lower: float | None
    upper: float | None

    @property
    def gap(self) -> float | None:
        """The upper bound minus the lower, or None until both are known."""
        return None if self.lower is None or self.upper is None else self.upper - self.lower


class SweepStatus(NamedTuple):
    """The last status that a sweep's driver wrote, at the time `heard`.

    `flights` lists its active runs. The fields' names are the keys of the stored file.
    """

    suite: str
    host: str
    pid_space: str  # within which `pid` means something
    pid: int
    started: float  # seconds since 1970
    heard: float
    state: str  # "running", "finished" or "stopped"
    waiting_for: str | None
    flights: list[ActiveRun]

    @property
    def alive(self) -> bool:
        """Whether the driver still runs: it wrote lately, and its process exists if it is local."""
        if self.state != "running" or time.time() - self.heard > SILENT_SECONDS:
            return False
        try:
            here = (self.host, self.pid_space) == (socket.gethostname(), _pid_space())
            return not here or psutil.Process(self.pid).status() != psutil.STATUS_ZOMBIE
        except psutil.Error as error:
            return not isinstance(error, psutil.NoSuchProcess)


class StatusWriter:
    """Writes the plan and the status of one sweep, for its driver."""

    def __init__(self, store: Store, suite: str) -> None:
        self._store = store
        self._suite = suite
        self._name = f"{SWEEPS}/{uuid.uuid4().hex[:16]}"
        self._started = time.time()

    def write_plan(self, plan: Mapping[str, PlannedRun], waiting_for: str = "Ray to start") -> None:
        """Write the suite's runs, and delete the files of its earlier sweeps that have ended."""
        store = self._store
        with store.errors("write to"):
            store.put(f"{self._name}.plan.json", json.dumps(plan).encode())
            self.write_status("running", waiting_for)
            for name, sweep in _sweeps(store).items():
                if sweep.suite == self._suite and not sweep.alive and name != self._name:
                    store.delete(f"{name}.plan.json")
                    store.delete(f"{name}.json")

    def write_status(
        self, state: str, waiting_for: str | None = None, flights: Iterable[ActiveRun] = ()
    ) -> None:
        """Write the sweep's state, what it is waiting for, and its active runs."""
        driver = socket.gethostname(), _pid_space(), os.getpid(), self._started
        sweep = SweepStatus(self._suite, *driver, time.time(), state, waiting_for, [])
        text = json.dumps(sweep._asdict() | {"flights": [run._asdict() for run in flights]})
        with self._store.errors("write to"):
            self._store.put(f"{self._name}.json", text.encode())


@dataclass(frozen=True)
class Status:
    """The progress of a store's sweeps. Each run counts once, in the first field that fits."""

    done: int
    running: list[ActiveRun]
    failed: list[dict[str, Any]]  # their rows
    waiting: list[PlannedRun]
    sweeps: list[SweepStatus]  # those alive, and the last of each suite

    @property
    def cpu_seconds_left(self) -> float:
        """The CPU seconds still needed, if every run goes on to its time limit."""
        return sum(workers * seconds for workers, seconds in self._left())

    @property
    def seconds_left(self) -> float | None:
        """The wall time still needed on the CPUs now in use, if every run reaches its limit.

        It is None if runs are waiting and no CPU is in use.
        """
        longest = max((seconds for _, seconds in self._left()), default=0.0)
        if not self.waiting or math.isinf(longest):
            return longest
        if not self.running:
            return None
        # While a run waits, the CPUs that are idle are too few for it.
        cpus = sum(run.workers for run in self.running)
        widths = {workers for workers, _ in self._left()}
        busy = cpus if len(widths) == 1 else max(min(widths), cpus - max(widths) + 1)
        return (self.cpu_seconds_left - min(widths) * longest) / busy + longest

    def _left(self) -> list[tuple[int, float]]:
        active = [(f.workers, max(0, (f.time_limit or math.inf) - f.seconds)) for f in self.running]
        return active + [(run.workers, run.time_limit or math.inf) for run in self.waiting]


def read_status(store: Store) -> Status:
    """Read the progress of the sweeps in `store`. Raises `StoreError` if it has no results."""
    if not store.exists():
        raise StoreError(
            f"{store.name} holds no teamgames results: name the --out of `teamgames bench`"
        )
    with store.errors("read"):
        sweeps = _current(_sweeps(store))  # before the rows: a run that ends is then in one of them
        plan = {run: what for name in sweeps for run, what in _plan(store, name).items()}
    rows = store.runs(["run_id", "status", "game", "algorithm", "seed", "message"]).to_pylist()
    done = {row["run_id"] for row in rows if row["status"] != "error"}
    flights = (run for sweep in sweeps.values() if sweep.alive for run in sweep.flights)
    running = {run.run_id: run for run in flights if run.run_id not in done}
    failed = [row for row in rows if row["status"] == "error" and row["run_id"] not in running]
    counted = {*running, *(row["run_id"] for row in rows)}
    waiting = [what for run, what in plan.items() if run not in counted]
    return Status(len(done), list(running.values()), failed, waiting, list(sweeps.values()))


def _current(sweeps: dict[str, SweepStatus]) -> dict[str, SweepStatus]:
    in_order = sorted(sweeps, key=lambda name: sweeps[name].started)
    last = {sweeps[name].suite: name for name in in_order}.values()
    return {name: sweeps[name] for name in in_order if name in last or sweeps[name].alive}


def _sweeps(store: Store) -> dict[str, SweepStatus]:
    found = {}
    for file in store.parts(SWEEPS, "json"):
        if not file.endswith(".plan.json"):
            with suppress(KeyError, TypeError):
                fields = _read(store, file)
                fields["flights"] = [ActiveRun(**run) for run in fields["flights"]]
                found[file.removesuffix(".json")] = SweepStatus(
                    *(fields[key] for key in SweepStatus._fields)
                )
    return found


def _plan(store: Store, name: str) -> dict[str, PlannedRun]:
    with suppress(TypeError):
        return {run: PlannedRun(*what) for run, what in _read(store, f"{name}.plan.json").items()}
    return {}


def _read(store: Store, name: str) -> dict[str, Any]:
    for _ in range(_READS):
        with suppress(ValueError):
            found = json.loads(store.get(name) or "{}")
            return found if isinstance(found, dict) else {}
    return {}


def _pid_space() -> str:
    """Identify this process's PID namespace, since two containers may share a host name."""
    with suppress(OSError):
        return os.readlink("/proc/self/ns/pid")  # noqa: PTH115
    return ""


def planned_runs(store: Store) -> dict[str, set[str]]:
    """Return the ids of the runs that each suite asked for in its latest sweeps."""
    found: dict[str, set[str]] = {}
    with store.errors("read"):
        for name, sweep in _sweeps(store).items():
            found.setdefault(sweep.suite, set()).update(_plan(store, name))
    return found
