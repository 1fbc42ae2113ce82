"""The wheel, installed with its declared dependencies alone, and used away from the checkout."""

import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from harness.source import PACKAGES
from tests.harness.running import REPO, without_ray_settings


@pytest.mark.slow
def test_a_wheel_runs_the_readme_and_the_examples(tmp_path):
    env = {k: v for k, v in without_ray_settings().items() if k != "PYTHONPATH"}
    work, tools = tmp_path / "work", tmp_path / "env" / "bin"
    shutil.copytree(REPO / "docs" / "examples", work, ignore=shutil.ignore_patterns("__pycache__"))

    def run(*command, cwd=work):
        done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=REPO)
    run(sys.executable, "-m", "venv", tools.parent)
    run(tools / "pip", "install", "-q", "--no-compile", *tmp_path.glob("*.whl"))
    files = run(tools / "pip", "show", "--files", "teamgames")
    assert all(f"{package}/py.typed" in files for package in PACKAGES)
    assert "LICENSE" in files

    (snippet,) = re.findall(r"```python\n(.*?)```", (REPO / "README.md").read_text("utf-8"), re.S)
    assert run(tools / "python", "-c", snippet).startswith("optimal 0.")
    run(tools / "python", "race.py")
    assert list(pd.read_parquet(work / "results/race/runs").status) == ["optimal"] * 6

    (work / "games.py").write_text("raise SystemExit('not the package')")
    run(tools / "teamgames", "bench", "quick", "--out", "quick")
    assert set(pd.read_parquet(work / "quick/runs").status) == {"optimal"}
    assert (work / "quick" / "report.html").is_file()
