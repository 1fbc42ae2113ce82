"""Choose between the Ray in use, a cluster's address and a private Ray, and connect to it."""

import json
import os
import platform
import socket
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from clusters.capacity import Node
from clusters.errors import ClusterError, one_line

_ROOT = Path(__file__).parents[1]  # the folder that the project's packages are imported from
_CONNECT_SECONDS = 10
_FIRST_PYTHON_WITHOUT_RAY = (3, 15)  # as in pyproject.toml
_JOB = "RAY_JOB_CONFIG_JSON_ENV_VAR"


def in_job() -> bool:
    """Return whether `ray job submit` started this process."""
    return _JOB in os.environ


def check_outlasts_job(out: str, option: str = "--out") -> None:
    """Refuse an output that would land in a job's working directory."""
    path = Path(out).expanduser()
    if in_job() and "://" not in out and (not path.is_absolute() or _is_cached(path)):
        raise ClusterError(
            f"{option} {out} would be lost: a Ray job runs in a cached copy of its working "
            "directory. Give an absolute path on the head node"
            + ", or for a sweep a URI such as s3://bucket/sweep"
            * (option == "--out")
        )


def check_platform() -> None:
    """Refuse where runs cannot be made on Ray: they need it, and Unix's locks and sockets."""
    try:
        import_module("fcntl")
        import_module("ray")
    except ImportError as error:
        raise ClusterError(
            "sweeps without --no-ray, and `solve` with several workers by any algorithm but auto, "
            f"need Ray ({error}). {_how_to_get_ray()}"
        ) from None


def _how_to_get_ray() -> str:
    if sys.platform == "darwin" and platform.machine() == "x86_64":
        return "It is not built for Intel Macs; every other command works here"
    if sys.version_info >= _FIRST_PYTHON_WITHOUT_RAY:
        return "It is not built for this Python: install teamgames under Python 3.14 or older"
    return (
        "It comes with teamgames on Linux and Apple silicon Macs. On Windows, use WSL; "
        "every other command works here"
    )


def is_private(address: str | None) -> bool:
    """Return whether `connected` would start a private Ray, which has only this machine."""
    import ray

    return not ray.is_initialized() and _address_to_use(address) == "local"


@contextmanager
def connected(
    address: str | None, packages: Sequence[str], machine: Node | None = None
) -> Iterator[None]:
    """Use the Ray already in use, else the one at `address` or `RAY_ADDRESS`, else a private one.

    A cluster is sent `packages`, so that every node runs this very code. A private Ray offers
    what `machine` has.
    """
    import ray

    from clusters.local import local_ray  # these are slow to import, and `solve` seldom needs them
    from clusters.quiet import notices_on_stderr

    with ExitStack() as stack:
        stack.enter_context(notices_on_stderr())
        if is_private(address):
            stack.enter_context(local_ray(_ROOT, machine))
        elif not ray.is_initialized():
            stack.callback(ray.shutdown)
            _join(_address_to_use(address), packages)
        yield


def _address_to_use(address: str | None) -> str:
    return address or os.environ.get("RAY_ADDRESS") or "local"


def _join(address: str, packages: Sequence[str]) -> None:
    from clusters.quiet import quiet_init

    if address != "auto":
        _check_listening(address)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "README").write_text("The working directory of teamgames' workers.\n")
        try:
            quiet_init(address, runtime_env=_runtime_env(packages, folder))
        except Exception as error:  # Ray raises all kinds, and plain ones too
            cause = one_line(error)
            raise ClusterError(f"cannot join the Ray cluster at {address}: {cause}") from None


def _runtime_env(packages: Sequence[str], empty_folder: str) -> dict[str, Any]:
    """Return the settings that the job's environment lacks. Ray refuses one that is made twice."""
    from clusters.local import WORKER_SETTINGS

    job = json.loads(os.environ.get(_JOB, "{}")).get("runtime_env") or {}
    ours: dict[str, Any] = {}
    if not _is_cached(_ROOT):  # or else the job brought this code
        ours["py_modules"] = [str(_ROOT / package) for package in packages]
        ours["excludes"] = ["__pycache__"]
        # With no working directory, Ray puts the driver's folders ahead of `py_modules` on each
        # worker's import path, and a node may have an older checkout there.
        ours["working_dir"] = empty_folder
    settings = {k: v for k, v in WORKER_SETTINGS.items() if k not in (job.get("env_vars") or {})}
    return {key: value for key, value in ours.items() if key not in job} | {"env_vars": settings}


def _check_listening(address: str) -> None:
    """Fail quickly if nothing listens at `address`, where Ray would retry for minutes."""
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
