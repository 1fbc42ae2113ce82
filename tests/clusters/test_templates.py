"""The launch templates, checked as far as they can be without a cloud or a scheduler."""

import os
import re
import shlex
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest
import yaml

from algorithms.runtime.memory import total_memory
from harness.cli.app import app
from tests.harness.running import PATIENCE, REPO, rows, write_suite

TEMPLATES = REPO / "clusters" / "templates"


def template(name):
    return yaml.safe_load((TEMPLATES / name).read_text())


def ray_start_options(line):
    """As Ray's own parser reads them."""
    from ray.scripts.scripts import start

    return start.make_context("start", shlex.split(line.partition("ray start")[2])).params


def closed(schema):
    """`schema`, refusing the keys that it does not know, as it otherwise would not."""
    if not isinstance(schema, dict):
        return schema
    strict = {key: closed(value) for key, value in schema.items()}
    is_object = strict.get("type") == "object" and "properties" in strict
    return {"additionalProperties": False, **strict} if is_object else strict


def test_the_runtime_environments_list_every_dependency_but_ray():
    from ray.runtime_env import RuntimeEnv

    needed = tomllib.loads((REPO / "pyproject.toml").read_text())["project"]["dependencies"]
    needed = sorted(name for name in needed if ";" not in name)  # Ray, and a cap for Macs
    in_job = yaml.safe_load(template("rayjob.yaml")["spec"]["runtimeEnvYAML"])
    for environment in (template("runtime-env.yaml"), in_job):
        assert sorted(RuntimeEnv(**environment).pip_config()["packages"]) == needed


def test_the_autoscaler_template():
    import botocore.session
    from botocore.validate import validate_parameters
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = template("aws.yaml")
    validate_config(prepare_config(config))
    # Ray passes `node_config` to EC2 unread, so check it against EC2's own description.
    ec2 = botocore.session.get_session().get_service_model("ec2")
    request = ec2.operation_model("RunInstances").input_shape
    for kind in config["available_node_types"].values():
        validate_parameters({"MinCount": 1, "MaxCount": 1, **kind["node_config"]}, request)
        assert kind["node_config"]["InstanceType"] in request.members["InstanceType"].enum
    assert config["worker_setup_commands"][-1].endswith("teamgames compile")
    assert config["auth_mode"] == "token"
    assert ray_start_options(config["head_start_ray_commands"][-1])["dashboard_host"] == "127.0.0.1"
    assert ray_start_options(config["worker_start_ray_commands"][-1])["address"]


def test_the_rayjob_keeps_its_cluster_private_and_runs_a_real_command():
    import typer.main

    spec = template("rayjob.yaml")["spec"]
    assert spec["rayClusterSpec"]["authOptions"]["mode"] == "token"
    assert spec["rayClusterSpec"]["headGroupSpec"]["serviceType"] == "ClusterIP"
    command, *arguments = shlex.split(spec["entrypoint"].removeprefix("python -m harness"))
    parsed = typer.main.get_command(app).commands[command].make_context(command, arguments)
    assert parsed.params["out"].startswith("s3://")
    pod = spec["rayClusterSpec"]["workerGroupSpecs"][0]["template"]["spec"]
    (compiler,), (worker,) = pod["initContainers"], pod["containers"]
    assert compiler["args"][0].endswith("teamgames compile\n")
    assert all(compiler[key] == worker[key] for key in ("image", "env", "volumeMounts"))


def test_the_rayjob_fits_kuberays_schema():
    path = REPO.parent / "shared" / "schemas" / "ray.io_rayjobs.yaml"
    if not path.exists():
        pytest.skip("KubeRay's schema is not beside the checkout")
    definition = yaml.load(path.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    (version,) = (v for v in definition["spec"]["versions"] if v["name"] == "v1")
    validator = jsonschema.Draft7Validator(closed(version["schema"]["openAPIV3Schema"]))
    job = template("rayjob.yaml")
    validator.validate(job)
    job["spec"]["rayClusterSpec"]["workerGroupSpecs"][0]["maxReplica"] = 1
    assert not validator.is_valid(job)


def run_slurm_script(folder, stand_ins, *arguments, **settings):
    """Run the batch script with shell scripts standing in for the programs in `stand_ins`."""
    (folder / "bin").mkdir()
    for name, body in stand_ins.items():
        (folder / "bin" / name).write_text(f"#!/usr/bin/env bash\n{body}\n")
        (folder / "bin" / name).chmod(0o755)
    path = os.pathsep.join([f"{folder}/bin", str(Path(sys.executable).parent), os.environ["PATH"]])
    env = {**os.environ, "PATH": path, "SLURM_JOB_NODELIST": "n[1-2]", **settings}
    command = ["bash", TEMPLATES / "slurm.sbatch", *arguments]
    subprocess.run(command, cwd=folder, env=env, check=True, timeout=PATIENCE)


def test_the_slurm_script_starts_each_node_with_a_token_and_no_dashboard(tmp_path):
    stand_ins = {
        "scontrol": "echo n1; echo n2",
        "srun": 'echo "$RAY_AUTH_MODE $RAY_AUTH_TOKEN $*" >> started',
        "ray": "true",
        "timeout": "until [ $(cat started | wc -l) = 3 ]; do sleep 0.1; done",
        "teamgames": 'printf "%s\\n" "$@" > swept',
    }
    run_slurm_script(tmp_path, stand_ins, "my suite.toml", "out", SLURM_CPUS_PER_TASK="4")
    compiling, *lines = (tmp_path / "started").read_text().splitlines()
    assert compiling.endswith("--ntasks-per-node=1 --cpus-per-task=4 teamgames compile")
    lines.sort()
    assert len({re.match(r"token (\w{64}) ", line)[1] for line in lines}) == 1
    head, worker = map(ray_start_options, lines)
    assert (head["head"], head["include_dashboard"], head["num_cpus"]) == (True, False, 4)
    assert 0 < worker["memory"] < total_memory()
    assert worker["address"] == "n1:6379"
    swept = (tmp_path / "swept").read_text().splitlines()
    assert swept == ["bench", "my suite.toml", "--out", "out", "--address", "n1:6379"]


@pytest.mark.slow
def test_the_slurm_script_runs_a_sweep_on_a_real_ray(tmp_path):
    """On one node: `ray start` will not join a cluster while it is kept to loopback."""
    from clusters.local import loopback

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    stand_ins = {
        "scontrol": "echo 127.0.0.1",
        "srun": 'while [[ $1 == --* ]]; do shift; done; exec "$@"',
    }
    suite = write_suite(tmp_path, ["spread"], workers=2)
    with loopback() as folder:
        settings = {"HOME": str(folder), "RAY_TMPDIR": str(folder), "RAY_PORT": str(port)}
        run_slurm_script(tmp_path, stand_ins, suite, "out", SLURM_CPUS_PER_TASK="2", **settings)
    assert rows(tmp_path / "out")[["status", "workers"]].values.tolist() == [["optimal", 2]]
