"""Facts about this machine and this process."""

import platform
import re
import socket
import subprocess
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from harness.source import code_digest

VERSION = "0.1.0"  # here, and not in the metadata, since code that a job uploads has none

_CPU_INFO = "/proc/cpuinfo"
_LIBRARIES = {
    "ray": "ray",
    "numba": "numba",
    "highs": "highspy",
    "scip": "pyscipopt",
    "piqp": "piqp",
    "gurobi": "gurobipy",
}


def describe_machine() -> dict[str, str | None]:
    """Return the columns of a row that name the host, its CPU and the software versions."""
    return {
        "host": socket.gethostname(),
        "cpu_model": _cpu_model(),
        "version": VERSION,
        "code_digest": code_digest(),
        "python_version": platform.python_version(),
        **{f"{name}_version": _version(package) for name, package in _LIBRARIES.items()},
    }


def reset_peak_memory() -> None:
    """Reset this process's record of its peak memory.

    Only Linux can do this. Elsewhere the peak covers all the runs that the process has made.
    """
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def peak_memory() -> int:
    """Return the most resident bytes that this process has held since the last reset."""
    if kilobytes := _field("/proc/self/status", "VmHWM"):
        return 1024 * int(kilobytes.split()[0])
    import resource  # which Windows lacks

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def _cpu_model() -> str:
    if sys.platform == "darwin":
        command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()
    # On ARM, Linux gives the numbers of the core's maker and design, and no name that tells them.
    if (maker := _field(_CPU_INFO, "CPU implementer")) and (part := _field(_CPU_INFO, "CPU part")):
        return f"{platform.machine()} implementer {maker} part {part}"
    return _field(_CPU_INFO, "model name") or platform.machine()


def _field(path: str, name: str) -> str | None:
    with suppress(OSError):
        if match := re.search(rf"^{name}\s*:\s*(.+)$", Path(path).read_text(), re.MULTILINE):
            return match[1]
    return None


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
