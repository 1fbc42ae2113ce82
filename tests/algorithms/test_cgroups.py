"""Layouts of control groups, as the kernel shows them. Real ones are in tests/harness."""

import os

import psutil
import pytest

from algorithms.runtime import cgroups
from algorithms.runtime.memory import available_memory, total_memory

MB = 10**6


@pytest.fixture
def lay_out(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)

    def lay(groups, mounts, files):
        lines = [f"1 1 0:1 {root} {tmp_path}/{rest}" for root, rest in mounts]
        for name, text in {"cgroup": groups, "mountinfo": "\n".join(lines), **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return lay


def test_a_slurm_job_is_limited_some_levels_above_its_processes(lay_out):
    files = {
        "a b/slurm/memory.max": 900 * MB,
        "a b/slurm/memory.current": 800 * MB,  # other jobs have most of it
        "a b/slurm/job/memory.max": 400 * MB,
        "a b/slurm/job/memory.current": 350 * MB,
        "a b/slurm/job/memory.stat": f"anon 1\nactive_file {100 * MB}\ninactive_file {200 * MB}",
        "a b/slurm/job/cpu.max": "450000 100000",
        "a b/slurm/job/task/memory.max": "max",
        "a b/slurm/job/task/cpu.max": "max 100000",
    }
    lay_out("0::/slurm/job/task", [("/", r"a\040b rw shared:9 - cgroup2 cgroup2 rw")], files)
    assert (total_memory(), available_memory(), cgroups.usable_cpus()) == (400 * MB, 100 * MB, 4)


def test_a_container_of_version_1_sees_only_its_own_level(lay_out):
    mounts = [
        ("/docker/id", "memory rw - cgroup cgroup rw,memory"),
        ("/docker/id", "cpu rw - cgroup cgroup rw,cpu,cpuacct"),
        ("/", "unified rw - cgroup2 cgroup2 rw"),
    ]
    files = {
        "memory/memory.limit_in_bytes": 2**63 - 4096,
        "memory/memory.usage_in_bytes": 150 * MB,
        "memory/memory.stat": "hierarchical_memory_limit 400000000\ntotal_inactive_file 50000000",
        "cpu/cpu.cfs_quota_us": 50_000,
        "cpu/cpu.cfs_period_us": 100_000,
    }
    lay_out("4:memory:/docker/id\n2:cpu,cpuacct:/docker/id\n0::/", mounts, files)
    assert (total_memory(), available_memory(), cgroups.usable_cpus()) == (400 * MB, 300 * MB, 1)


def test_with_no_control_groups_the_machine_counts(lay_out):
    assert (total_memory(), cgroups.usable_cpus()) == (psutil.virtual_memory().total, 64)
