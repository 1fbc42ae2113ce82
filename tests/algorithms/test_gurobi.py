"""What is special to `solver=gurobi`. The conformance and fault tests cover the rest."""

import subprocess
import sys

import pytest

from algorithms import solve
from algorithms.model.problem import Problem
from algorithms.registry import choose
from algorithms.run import run
from algorithms.runtime.limits import Limits
from games import load
from tests.algorithms.checks import CopyingPool
from tests.algorithms.solvers import needs_gurobi
from tests.harness.running import REPO

ALGORITHMS = [f"{name}:solver=gurobi" for name in ("cg-seeded", "support", "cnlp", "mdt")]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_without_gurobipy_a_run_is_unsupported_and_says_what_to_install(algorithm, monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.delitem(sys.modules, "algorithms.numerics.lp.mip_gurobi", raising=False)
    solution = solve(load("kuhn:ranks=3"), algorithm)
    assert solution.status == "unsupported"
    assert "pip install 'teamgames[gurobi]'" in solution.message


@needs_gurobi
@pytest.mark.parametrize(
    ("algorithm", "game", "workers"),
    [("dcg-pure", "kuhn:ranks=10", 1), ("dcg-pure", "kuhn:ranks=12", 2), ("cnlp", "kuhn", 1)],
)
def test_a_model_too_large_for_the_licence_is_unsupported(algorithm, game, workers, capfd):
    choice = choose(f"{algorithm}:solver=gurobi")
    limits, pool = Limits(gap=0.5), CopyingPool(workers)
    solution = run(Problem.of(load(game)), choice, limits, pool=pool)
    if solution.status == "optimal":
        pytest.skip("this licence has no size limit")
    assert solution.status == "unsupported"
    assert "too large for Gurobi's size-limited licence" in solution.message
    assert capfd.readouterr() == ("", "")


@needs_gurobi
@pytest.mark.slow
def test_a_licence_that_cannot_be_used_is_named(tmp_path, monkeypatch):
    (tmp_path / "gurobi.lic").write_text("not a licence\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    command = [sys.executable, "-m", "harness", "solve", "kuhn", "--algorithm", ALGORITHMS[0]]
    result = subprocess.run(command, cwd=REPO, capture_output=True, text=True)
    assert result.returncode == 2
    assert "Gurobi has no licence that it can use" in result.stderr
    assert "Traceback" not in result.stderr
