"""A private Ray on this machine, which uses loopback only and leaves nothing behind."""

import logging
import os
import secrets
import site
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil

from clusters import reaper

FULL_PRIORITY = {"RAY_worker_niceness": "0"}  # at Ray's 15, any other load distorts the timings

_SETTINGS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",  # Ray reports that reports are off
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # else it finds its address by a public DNS server
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # else `uv run` rebuilds the environment for each worker
    "RAY_AUTH_MODE": "token",
    **FULL_PRIORITY,
}
_USERS_HOME, _USERS_FOLDER = "TEAMGAMES_HOME", "TEAMGAMES_CWD"
_LONGEST_TEMP = 25  # Ray adds up to 75 characters to make a socket's path, which may have 103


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
        **_SETTINGS,
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        # With another HOME, workers would miss the user's packages and cached kernels.
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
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
def local_ray(directory: Path, **options: Any) -> Iterator[None]:
    """Start a Ray from `directory`, on the CPUs that this process may use.

    `options` go to `ray.init`.
    """
    import ray

    with loopback() as folder:
        try:
            with patch.dict(os.environ, HOME=str(folder)), chdir(directory):
                ray.init(
                    "local",
                    include_dashboard=False,
                    logging_level=logging.ERROR,
                    _temp_dir=str(folder),
                    **{**_resources(), **options},
                )
            with _reaper(folder):
                yield
        finally:
            started = _started(folder)
            ray.shutdown()
            reaper.end(started)  # Ray's agents and workers would outlive it a while


def restore_users_folders() -> None:
    """In a worker of a private Ray, go back to the home and directory that the user had."""
    if _USERS_HOME in os.environ:
        os.environ["HOME"] = os.environ[_USERS_HOME]
        with suppress(OSError):
            os.chdir(os.environ[_USERS_FOLDER])


@contextmanager
def _reaper(folder: Path) -> Iterator[None]:
    pids = [str(process.pid) for process in _started(folder)]
    command = [sys.executable, "-P", reaper.__file__, str(folder), *pids]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as process:
        try:
            yield
        finally:
            process.kill()


def _started(folder: Path) -> list[psutil.Process]:
    """This process's children that were given `folder`, and their descendants."""
    found = []
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(str(folder) in word for word in child.cmdline()):
                found += [child, *child.children(recursive=True)]
    return found


def _resources() -> dict[str, int]:
    """Ray heeds a container's limits, but not the CPUs that `taskset` or Slurm allow."""
    from ray._common.utils import get_system_memory

    resources = {"_memory": get_system_memory()}  # Ray would offer only part of what is free now
    if hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) < (os.cpu_count() or 1):
        resources["num_cpus"] = len(os.sched_getaffinity(0))
    return resources
