"""A head and two workers, each in namespaces of its own, joined by a bridge with no route out."""

import os
import shutil
import subprocess
import sys

import psutil

from tests.harness.running import PATIENCE, REPO

ADDRESSES = {"head": "10.77.0.1", "one": "10.77.0.2", "two": "10.77.0.3"}
_AS_ROOT = [] if os.geteuid() == 0 else ["--user", "--map-root-user"]
_HOST = ["--net", "--uts", "--pid", "--mount-proc", "--fork", "--kill-child"]
_ENTER = ["nsenter", *(["--user", "--preserve-credentials"] if _AS_ROOT else []), "--net"]
# Left to itself, Ray learns a node's address by routing to a public one. The daemons keep the
# setting that stops this, and the command that starts them is told the address.
_RAY_START = """
import sys, ray
from ray._private import ray_constants, services
from ray.scripts.scripts import main
address = sys.argv.pop(1)
ray_constants.ENABLE_RAY_CLUSTER = True
services.get_node_ip_address = ray.util.get_node_ip_address = lambda *_: address
sys.argv += ["--node-ip-address", address]
main()
"""


def why_not():
    """The reason that hosts cannot be made here, or None."""
    if missing := [tool for tool in ("ip", "unshare", "nsenter") if not shutil.which(tool)]:
        return f"{missing[0]} is not installed"
    links = "ip link add lan type bridge && ip link add near type veth peer name far"
    trial = subprocess.run(["unshare", *_AS_ROOT, *_HOST, "sh", "-c", links], capture_output=True)
    return f"namespaces cannot be made: {trial.stderr.decode()}" if trial.returncode else None


class Hosts:
    """It needs the settings of `loopback`. Everything ends when the holders' input closes."""

    address = f"{ADDRESSES['head']}:6379"
    dashboard = "http://127.0.0.1:8265"  # on the head

    def __init__(self, folder):
        self._folder = folder
        self._holders = []
        self._first_process = {}

    def start(self):
        folder = self._folder
        (folder / "ray").mkdir()
        names = [f"{address} {name}\n" for name, address in ADDRESSES.items()]
        (folder / "hosts").write_text("".join(["127.0.0.1 localhost\n", *names]))
        (folder / "resolv.conf").write_text("nameserver 127.0.0.1\n")
        self._switch = [*_ENTER, f"--target={self._hold('unshare', *_AS_ROOT, '--net').pid}"]
        self._ip("link add lan type bridge", "link set lan up")
        for name in ADDRESSES:
            self._add(name)
        self._start_ray("head", "--head", "--num-cpus=0")
        for name in ("one", "two"):
            self._start_ray(name, f"--address={self.address}", "--num-cpus=1")

    def popen(self, name, *command, cwd=REPO):
        """Start `command` on a host, with all its output on the `stderr` pipe."""
        enter = [*_ENTER, "--uts", "--pid", "--mount", f"--target={self._first_process[name]}"]
        line = [*enter, "sh", "-c", 'cd "$0" && exec "$@" >&2', cwd, *command]
        env = {**os.environ, "HOME": str(self._folder), "RAY_TMPDIR": str(self._folder)}
        env = {key: value for key, value in env.items() if not key.lower().endswith("_proxy")}
        return subprocess.Popen(line, env=env, stderr=subprocess.PIPE, text=True)

    def run(self, name, *command):
        process = self.popen(name, *command)
        said = process.communicate(timeout=PATIENCE)[1]
        assert process.returncode == 0, said
        return said

    def cut(self, name):
        """Drop the host's packets. Its own end of the link stays up, and nobody is told."""
        self._ip(f"link set to-{name} nomaster")

    def working_directories(self, name):
        """The folder in which the host's Ray unpacks working directories."""
        (session,) = (self._folder / name).glob("session_2*")
        return session / "runtime_resources" / "working_dir_files"

    def close(self):
        for holder in reversed(self._holders):
            holder.communicate(timeout=PATIENCE)

    def _hold(self, *unshare):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._holders.append(subprocess.Popen([*unshare, "sh", "-c", "echo; exec cat"], **pipes))
        assert self._holders[-1].stdout.readline()
        return self._holders[-1]

    def _add(self, name):
        (self._folder / name).mkdir()
        (first,) = psutil.Process(self._hold(*self._switch, "unshare", *_HOST).pid).children()
        self._first_process[name] = first.pid
        self._ip(
            f"link add to-{name} type veth peer name eth0 netns {first.pid}",
            f"link set to-{name} master lan up",
        )
        set_up = f"""
            cd {self._folder}; hostname {name}
            mount --bind {name} ray
            mount --bind hosts /etc/hosts; mount --bind resolv.conf /etc/resolv.conf
            ip address add {ADDRESSES[name]}/24 dev eth0; ip link set eth0 up; ip link set lo up
        """
        self.run(name, "sh", "-ec", set_up)

    def _ip(self, *commands):
        for command in commands:
            subprocess.run([*self._switch, "ip", *command.split()], check=True)

    def _start_ray(self, name, *options):
        size = ["--memory=4000000000", "--object-store-memory=200000000"]
        start = [sys.executable, "-c", _RAY_START, ADDRESSES[name], "start", *options, *size]
        log = self._folder / f"{name}.log"  # the daemons would keep a pipe open
        self.run(name, "sh", "-c", '"$@" > "$0" 2>&1 || ! cat "$0"', log, *start)
