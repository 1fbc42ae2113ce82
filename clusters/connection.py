"""Connect to the Ray that the user means."""

import logging
import os
import socket
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from clusters.errors import ClusterError
from clusters.local import FULL_PRIORITY, local_ray

_ROOT = Path(__file__).parents[1]  # the folder that the project's packages are imported from
_CONNECT_SECONDS = 10


def in_job() -> bool:
    """Whether `ray job submit` started this process."""
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ


def check_outlasts_job(out: str) -> None:
    """Refuse an output that would land in a job's working directory."""
    path = Path(out).expanduser()
    if in_job() and "://" not in out and (not path.is_absolute() or _is_cached(path)):
        raise ClusterError(
            f"--out {out} would be lost: a Ray job runs in a cached copy of its working directory. "
            "Give an absolute path on the head node, or for a sweep a URI such as s3://bucket/sweep"
        )


@contextmanager
def connected(address: str | None, packages: Sequence[str]) -> Iterator[None]:
    """Use the Ray already in use, else the one at `address` or `RAY_ADDRESS`, else a private one.

    A cluster is sent `packages`, so that every node runs this very code. A job brings its own.
    """
    import ray

    if ray.is_initialized():
        yield
        return
    address = address or os.environ.get("RAY_ADDRESS") or "local"
    # Ray puts the current directory first on its workers' import path, where a folder of the
    # user's called `games` would hide ours. In a job it puts the job's directory there.
    options: dict[str, Any] = {
        "job_config": ray.job_config.JobConfig(_py_driver_sys_path=[str(_ROOT)])
    }
    with ExitStack() as stack:
        # Ray would copy the command line into its logs, and `--out` may hold credentials.
        with patch("ray._private.utils.get_entrypoint_name", return_value="teamgames"):
            if address == "local":
                stack.enter_context(local_ray(_ROOT, **options))
            else:
                stack.callback(ray.shutdown)
                _join(address, runtime_env=_runtime_env(packages), **options)
        yield


def _runtime_env(packages: Sequence[str]) -> dict[str, Any]:
    if in_job():
        return {"env_vars": FULL_PRIORITY}
    modules = [str(_ROOT / package) for package in packages]
    return {"env_vars": FULL_PRIORITY, "py_modules": modules, "excludes": ["__pycache__"]}


def _join(address: str, **options: Any) -> None:
    import ray

    if address != "auto":
        _check_listening(address)
    try:
        with chdir(_ROOT):
            ray.init(address, logging_level=logging.ERROR, **options)
    except (ConnectionError, RuntimeError, ray.exceptions.RayError) as error:
        raise ClusterError(f"cannot join the Ray cluster at {address}: {error}") from None


def _check_listening(address: str) -> None:
    """Ray itself would go on trying for minutes."""
    host, _, port = address.rpartition(":")
    if "/" in host or not host or not port.isdecimal() or int(port) > 65535:
        raise ClusterError(
            f"a Ray address is HOST:PORT (usually port 6379) or auto, not {address!r}; "
            "from a machine outside the cluster, use `ray job submit`"
        )
    try:
        socket.create_connection((host.strip("[]"), int(port)), _CONNECT_SECONDS).close()
    except OSError as error:
        raise ClusterError(f"no Ray cluster answers at {address}: {error}") from None


def _is_cached(path: Path) -> bool:
    return "working_dir_files" in path.resolve().parts
