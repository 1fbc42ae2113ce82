"""Windows, as far as Linux can stand in for it."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

from algorithms.runtime.cgroups import usable_cpus
from clusters import connection
from clusters.errors import ClusterError
from tests.harness.running import PATIENCE, REPO, write_unruly

# The libraries have Windows builds of their own, so they are loaded while Unix is still there.
WITHOUT_UNIX = """
import contextlib, importlib, io, json, os, pkgutil, signal, socket, sys, time
import matplotlib.figure, numba, pandas, plotly, psutil, pyarrow.fs, rich.live, scipy.sparse, typer
import threadpoolctl
threadpoolctl.threadpool_info()
for name in "fcntl resource pwd grp termios tty pty syslog ray".split():
    sys.modules[name] = None
for module, names in {
    signal: "SIGUSR1 SIGUSR2 SIGKILL SIGALRM SIGHUP SIGPIPE SIGQUIT SIGCHLD SIGSTOP alarm "
    "setitimer pause pthread_kill pthread_sigmask",
    os: "fork getuid geteuid getpgid killpg setsid nice sched_getaffinity sched_setaffinity "
    "sysconf uname fchmod chown getloadavg statvfs wait4 pread O_NOFOLLOW O_NONBLOCK O_DIRECTORY",
    socket: "AF_UNIX",
    time: "clock_gettime tzset",
}.items():
    for name in names.split():
        delattr(module, name)
from harness.cli.app import main
for package in "algorithms clusters games harness reports".split():
    for module in pkgutil.walk_packages(importlib.import_module(package).__path__, package + "."):
        if not module.name.startswith("harness.remote."):
            importlib.import_module(module.name)
results = {}
for line in json.loads(sys.argv[1]):
    sys.argv = ["teamgames", *line.split()]
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main()
        except SystemExit as ended:
            results[line] = ended.code, out.getvalue(), err.getvalue()
print(json.dumps(results))
"""
ENDLESS = "solve kuhn --algorithm unruly.py:endless --time-limit 0.1 --json"
WITHOUT_RAY = [
    "--help",
    "list",
    "info kuhn",
    "export kuhn kuhn.efg",
    "solve kuhn.efg --out solution.json",
    "verify kuhn.efg solution.json",
    "bench quick --dry-run --out store",
    "bench small.toml --out local --no-ray",
    "report store --out report.html",
    "report store --format csv",
    "status store",
    f"solve kuhn --workers {min(2, usable_cpus())}",
]
WITH_RAY = ["bench quick --out results", "solve kuhn --workers 2 --algorithm cmb"]


@pytest.fixture(scope="module")
def on_windows(tmp_path_factory):
    write_unruly(folder := tmp_path_factory.mktemp("windows"))
    (folder / "small.toml").write_text('games = "kuhn:players=2"')
    (folder / "store").symlink_to(Path(__file__).parents[1] / "data" / "store-v1")
    command = [sys.executable, "-c", WITHOUT_UNIX, json.dumps([*WITHOUT_RAY, *WITH_RAY, ENDLESS])]
    env = {**os.environ, "PYTHONPATH": str(REPO)}
    return json.loads(subprocess.check_output(command, cwd=folder, env=env, timeout=PATIENCE))


@pytest.mark.parametrize("line", WITHOUT_RAY)
def test_what_needs_no_ray_works(on_windows, line):
    code, _, err = on_windows[line]
    assert code == 0, err


@pytest.mark.parametrize("line", WITH_RAY)
def test_what_needs_ray_says_so(on_windows, line):
    code, _, err = on_windows[line]
    assert code == 2
    assert "WSL" in err.splitlines()[-1]


def test_a_limit_is_enforced_without_unix_signals(on_windows):
    code, out, _ = on_windows[ENDLESS]
    assert (code, json.loads(out)["message"]) == (3, "interrupted past the limit of 0.1 s")


@pytest.mark.parametrize(
    ("system", "machine", "python", "advice"),
    [("darwin", "x86_64", (3, 13), "Intel Macs"), ("linux", "x86_64", (3, 15), "3.14 or older")],
)
def test_where_ray_is_not_built_it_is_left_out_and_the_user_is_told(
    monkeypatch, system, machine, python, advice
):
    project = tomllib.loads((REPO / "pyproject.toml").read_text())["project"]
    (ray,) = (each for each in map(Requirement, project["dependencies"]) if each.name == "ray")
    where = {"sys_platform": system, "platform_machine": machine}
    assert not ray.marker.evaluate(where | {"python_version": f"{python[0]}.{python[1]}"})
    monkeypatch.setitem(sys.modules, "ray", None)
    monkeypatch.setattr(connection, "sys", SimpleNamespace(platform=system, version_info=python))
    monkeypatch.setattr(connection.platform, "machine", lambda: machine)
    with pytest.raises(ClusterError, match=advice):
        connection.check_platform()
