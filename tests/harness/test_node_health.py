"""Which nodes are rested and for how long, and what the user is told of a failure."""

import sys

import pytest

from clusters.errors import one_line
from harness import machine
from harness.remote.node_health import NodeHealth


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def fail_until_hopeless(health, clock):
    rests = []
    while not health.is_hopeless("bad"):
        clock.now += sum(rests[-1:])
        assert not health.resting
        rests.append(health.failed("bad", "no space").rest_seconds)
        assert health.failed("bad", "another reservation's, at the same time") is None
        assert health.resting == {"bad"}
    return rests


def test_an_environment_that_works_nowhere_is_soon_given_up():
    assert fail_until_hopeless(NodeHealth(False, clock := Clock()), clock) == [1, 2, 4, 8, 16]


def test_one_that_has_worked_is_tried_until_ray_has_forgotten_its_failure():
    health = NodeHealth(False, clock := Clock())
    health.run_finished("good")
    fail_until_hopeless(health, clock)
    assert clock.now > 600
    health.run_finished("bad")
    assert (health.is_hopeless("bad"), health.resting) == (False, set())


def test_deaths_rest_a_node_only_if_they_are_of_several_runs_and_not_everywhere():
    health = NodeHealth(False, Clock())
    health.run_finished("good")
    assert not any(health.run_died("bad", run) for run in "aaaab")
    assert (health.has_died_on("bad", "a"), health.has_died_on("good", "a")) == (True, False)
    assert health.run_died("bad", "c")
    assert not any(health.run_died("good", run) for run in "abcd")
    assert health.resting == {"bad"}


def test_an_installers_failure_keeps_its_cause_and_loses_rays_stack():
    text = "\n".join(
        [
            "Failed to set up runtime environment.",
            "[Node 10.0.0.2] Traceback (most recent call last):",
            *['  File "runtime_env_agent.py", line 1, in create\n    await task'] * 20,
            "SubprocessCalledProcessError: Run cmd[9] failed with the following details.",
            *["    Collecting numpy"] * 50,
            "    ERROR: No matching distribution found for highspy",
        ]
    )
    line = one_line(RuntimeError(text))
    assert line.startswith("SubprocessCalledProcessError")
    assert line.endswith("No matching distribution found for highspy")
    assert len(line) < 500


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no cpuinfo")
def test_two_arm_cores_are_two_cpu_models(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_CPU_INFO", path := tmp_path / "cpuinfo")
    models = set()
    for part in ("0xd0c", "0xd40"):  # of Graviton 2 and 3
        path.write_text(f"processor\t: 0\nCPU implementer\t: 0x41\nCPU part\t: {part}\n")
        models.add(machine.describe_machine()["cpu_model"])
    assert len(models) == 2
