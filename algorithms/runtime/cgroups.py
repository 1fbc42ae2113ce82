"""The limits that Linux control groups set on this process, as containers and Slurm do.

A limit on any ancestor binds too: Slurm limits the job, and runs its processes some levels below.
Both versions of the interface are read. On other systems there are no limits to find.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_PROCESS = Path("/proc/self")


class MemoryLimit(NamedTuple):
    """The memory limit of one control group, and how much of it is in use."""

    limit: int  # bytes
    used: int  # by all of the group's processes, less the file cache that the kernel can take back


def memory_limits() -> Iterator[MemoryLimit]:
    """Yield the limit of this process's control group, and of each ancestor that has one."""
    for folder in folders("memory"):
        words = _words(folder / "memory.stat")
        stat = dict(zip(words[::2], words[1::2], strict=False))
        limits = [
            *_words(folder / "memory.max"),
            *_words(folder / "memory.high"),  # past this the group all but stands still
            *_words(folder / "memory.limit_in_bytes"),
            stat.get("hierarchical_memory_limit", ""),  # of ancestors that a container cannot see
        ]
        if sizes := [int(limit) for limit in limits if limit.isdecimal()]:
            usage = _words(folder / "memory.current") + _words(folder / "memory.usage_in_bytes")
            kinds = ("active_file", "inactive_file")
            cache = sum(int(stat.get(f"total_{kind}", stat.get(kind, 0))) for kind in kinds)
            yield MemoryLimit(min(sizes), max(0, sum(map(int, usage)) - cache))


def usable_cpus() -> int:
    """Return how many CPUs this process can keep busy, given its affinity and all CPU quotas."""
    affinity = getattr(os, "sched_getaffinity", None)
    cpus: float = len(affinity(0)) if affinity else os.cpu_count() or 1
    for folder in folders("cpu"):
        names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        match [word for name in names for word in _words(folder / name)]:
            case [quota, period] if quota.isdecimal():
                cpus = min(cpus, int(quota) / int(period))
    return max(1, math.floor(cpus))


def folders(controller: str) -> Iterator[Path]:
    """Yield the folder of this process's control group, then those of its visible ancestors."""
    groups = [line.split(":", 2) for line in _text(_PROCESS / "cgroup").splitlines()]
    paths = {name: PurePosixPath(path) for _, names, path in groups for name in names.split(",")}
    name, kind = (controller, "cgroup") if controller in paths else ("", "cgroup2")
    if name not in paths:
        return
    for line in _text(_PROCESS / "mountinfo").splitlines():
        mount, _, system = (half.split(" ") for half in line.partition(" - "))
        if system[0] == kind and (not name or name in system[2].split(",")):
            root, point = map(_unescaped, mount[3:5])
            if paths[name].is_relative_to(root):
                below = paths[name].relative_to(root)
                yield from (Path(point, level) for level in (below, *below.parents))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _text(path: Path) -> str:
    with suppress(OSError):
        return os.fsdecode(path.read_bytes())
    return ""
