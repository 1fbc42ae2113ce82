"""A private Ray on this machine, which uses loopback only and leaves nothing behind."""

import os
import re
import secrets
import signal
import site
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil

from clusters import reaper, worker
from clusters.capacity import Node
from clusters.errors import StartError, one_line
from clusters.quiet import quiet_init

_POOLS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "NUMBA_NUM", "VECLIB_MAXIMUM")
WORKER_SETTINGS = {
    "RAY_worker_niceness": "0",  # at Ray's 15, any other load distorts the timings
    **{f"{pool}_THREADS": "1" for pool in _POOLS},
}

_SETTINGS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",  # Ray reports that reports are off
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # else it finds its address by a public DNS server
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # else `uv run` rebuilds the environment for each worker
    "RAY_AUTH_MODE": "token",
}
_USERS_HOME, _USERS_FOLDER = "TEAMGAMES_HOME", "TEAMGAMES_CWD"
_LONGEST_TEMP = 25  # Ray adds up to 75 characters to make a socket's path, which may have 103
_START_TIMEOUT = {
    "RAY_raylet_start_wait_time_s": "120"
}  # Ray's own is too short for a loaded machine
# Between starts. Some of Ray's waits are fixed, and a cold or busy machine can miss them.
_PAUSE_SECONDS = (1, 10, 30, 60)
_MOST_OBJECTS = 2 * 10**9  # bytes, in a control group


@contextmanager
def loopback() -> Iterator[Path]:
    """Keep any Ray that starts inside on loopback, with a token and a folder of its own.

    Yields the folder. Ray's daemons must start with it as `HOME`: only the file in it stops them
    from asking cloud metadata services where they are.
    """
    import ray
    from ray._private import ray_constants

    parent = tempfile.gettempdir() if len(tempfile.gettempdir()) < _LONGEST_TEMP - 10 else "/tmp"
    settings = {
        **{name: os.environ.get(name, value) for name, value in _START_TIMEOUT.items()},
        **_SETTINGS,
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        # With another HOME, workers would miss the user's packages and cached kernels.
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
        **{
            name: str(Path(os.environ[name]).expanduser().absolute())
            for name in ("TEAMGAMES_CACHE", "NUMBA_CACHE_DIR")
            if os.environ.get(name)
        },
        _USERS_HOME: str(Path.home()),
        _USERS_FOLDER: str(Path.cwd()),
    }
    forget_token = ray._raylet.AuthenticationTokenLoader.instance().reset_cache
    with (
        tempfile.TemporaryDirectory(prefix="tg", dir=parent, ignore_cleanup_errors=True) as folder,
        patch.dict(os.environ, settings),
        # Ray read these two from the environment when it was imported.
        patch.multiple(
            ray_constants, ENABLE_RAY_CLUSTER=False, RAY_ENABLE_UV_RUN_RUNTIME_ENV=False
        ),
        ExitStack() as stack,
    ):
        Path(folder, "ray_bootstrap_config.yaml").write_text("{}")
        forget_token()
        stack.callback(forget_token)
        yield Path(folder)


@contextmanager
def local_ray(directory: Path, machine: Node | None = None) -> Iterator[None]:
    """Start a Ray that offers `machine`, and whose workers import from `directory` first."""
    with ExitStack() as stack:
        for pause in (*_PAUSE_SECONDS, None):
            try:
                folder = stack.enter_context(loopback())
                stack.callback(_stop, folder)
                with (
                    patch.dict(os.environ, WORKER_SETTINGS, HOME=str(folder)),
                    chdir(directory),
                    _sigterm_blocked(),
                    _without_cluster_services(),
                ):
                    resources = _resources(machine) if machine else {}
                    quiet_init("local", include_dashboard=False, _temp_dir=str(folder), **resources)
                break
            except Exception as error:  # Ray raises all kinds, and plain ones too
                if pause is None or not re.search("timed? ?out", str(error), re.IGNORECASE):
                    raise StartError(f"Ray did not start: {one_line(error)}") from None
                stack.close()
                print(f"starting Ray timed out; trying again in {pause} s", file=sys.stderr)
                time.sleep(pause)
        with _reaper(folder):
            yield


def restore_users_folders() -> None:
    """In a worker of a private Ray, go back to the home and directory that the user had."""
    if _USERS_HOME in os.environ:
        os.environ["HOME"] = os.environ[_USERS_HOME]
        with suppress(OSError):
            os.chdir(os.environ[_USERS_FOLDER])


def restore_sigterm() -> None:
    """In a worker, undo Ray's handler for SIGTERM, which would read as the algorithm's own crash.

    A worker of a private Ray goes on, as after Ctrl-C, but the processes that it starts do not.
    """
    default = partial(signal.signal, signal.SIGTERM, signal.SIG_DFL)
    if signal.SIGTERM not in signal.pthread_sigmask(signal.SIG_BLOCK, []):
        default()
        return
    signal.signal(signal.SIGTERM, lambda *_: None)
    os.register_at_fork(after_in_child=default)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])


@contextmanager
def _without_cluster_services() -> Iterator[None]:
    """Have a Ray that starts inside leave out the autoscaler, the dashboard and the metrics.

    One machine needs none of them, and Ray starts them, and waits, even with its dashboard off.
    Its workers start by `worker.py`.
    """
    from ray._private.node import Node as RayNode

    start_raylet = RayNode.start_raylet

    def with_our_worker(node: Any, *arguments: Any, **options: Any) -> None:
        node._ray_params.worker_path = worker.__file__
        start_raylet(node, *arguments, **options)

    with (
        patch.object(RayNode, "start_raylet", with_our_worker),
        patch.object(RayNode, "start_monitor"),
        patch("ray._private.services.start_api_server", return_value=(None, None)),
        # The node's agent must run. It loads few modules if it believes the rest to be missing.
        patch("ray._private.utils.get_dashboard_dependency_error", ImportError),
        patch.dict(os.environ, RAY_enable_metrics_collection="0"),
    ):
        yield


@contextmanager
def _sigterm_blocked() -> Iterator[None]:
    """Make the processes that start inside deaf to SIGTERM, as Ray makes them to Ctrl-C.

    Slurm and `timeout` send it to every process at once, and the driver needs its Ray to finish.
    """
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def _stop(folder: Path) -> None:
    import ray

    started = _started(folder)
    try:
        # Ray would send each daemon SIGTERM, which it has blocked, and wait for it.
        with patch("ray._private.services.ConsolePopen.terminate", subprocess.Popen.kill):
            ray.shutdown()
    finally:
        reaper.end(started)  # Ray's agents and workers would outlive it a while


@contextmanager
def _reaper(folder: Path) -> Iterator[None]:
    """Keep a process running that cleans up this Ray if the driver is killed."""
    pids = [str(process.pid) for process in _started(folder)]
    command = [sys.executable, "-P", reaper.__file__, str(folder), *pids]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as process:
        try:
            yield
        finally:
            process.kill()


def _started(folder: Path) -> list[psutil.Process]:
    """Return this process's children whose command names `folder`, and their descendants."""
    found = []
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(str(folder) in word for word in child.cmdline()):
                found += [child, *child.children(recursive=True)]
    return found


def _resources(machine: Node) -> dict[str, int]:
    """Return the options that give Ray the machine's true size.

    Ray itself sees neither the CPUs that `taskset` allows nor a Slurm job's control group.
    """
    resources = {"num_cpus": int(machine.cpus), "_memory": int(machine.memory)}
    if machine.memory < psutil.virtual_memory().total:
        resources["object_store_memory"] = min(int(0.3 * machine.memory), _MOST_OBJECTS)
    return resources
