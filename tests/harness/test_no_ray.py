"""Sweeps without Ray: the same store, and the same limits."""

import json
import shutil
import signal

import psutil
import pytest

import harness
from tests.harness.running import REPO, finish, marks, rows, start, teamgames, wait_for, write_suite


def sweep(folder, names, **keys):
    suite = write_suite(folder, names, games="kuhn:players=2", **keys)
    result = teamgames("bench", suite, "--out", folder / "out", "--no-ray")
    table = rows(folder / "out")
    return result, table.set_index(table.algorithm.str.partition(":")[2])


@pytest.mark.slow
def test_each_misbehaving_run_costs_only_its_own_row(tmp_path):
    names = ["endless", "crash", "quits", "liar", "instant", "hungry"]
    result, table = sweep(tmp_path, names, time_limit=0.5, memory_limit="500MB")
    assert result.returncode == 1
    assert table.status["hungry"] in ("memory_limit", "time_limit")  # whichever it reaches first
    assert table.status.drop("hungry").to_dict() == {
        "endless": "time_limit",
        "instant": "optimal",
        **dict.fromkeys(["crash", "quits", "liar"], "error"),
    }
    assert "chatter" in result.stderr
    assert "chatter" not in result.stdout
    assert table[["host", "cpu_model", "code_digest", "leaves", "nodes"]].notna().all(axis=None)
    solution = tmp_path / "out" / "solutions" / f"{table.run_id['endless']}.json"
    assert json.loads(solution.read_text())["team_strategy"]


@pytest.mark.slow
def test_limits_hold_from_outside(tmp_path):
    _, table = sweep(tmp_path, ["native", "stubborn", "dies"], time_limit=0.5)
    native, stubborn, dies = (table.loc[name] for name in ("native", "stubborn", "dies"))
    assert (native.status, native.iterations, native.upper) == ("time_limit", 2, pytest.approx(5))
    trace = rows(tmp_path / "out", "traces").query("run_id == @native.run_id")
    assert list(trace.upper) == pytest.approx([9, 5, 5])
    assert (stubborn.status, stubborn.recheck) == ("time_limit", "passed")
    assert (dies.status, dies.restarts) == ("error", 3)
    (other := tmp_path / "memory").mkdir()
    hungry = sweep(other, ["hungry"], memory_limit="500MB")[1].loc["hungry"]
    assert hungry.status == "memory_limit"
    assert 500 < hungry.peak_memory_mb < 3000


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_the_child_ends_with_the_driver(tmp_path, ending):
    suite = write_suite(tmp_path, games="kuhn:players=2", algorithms=["waits.py:waits"])
    (tmp_path / "waits.py").write_text(
        "import unruly\ndef waits(problem, context):\n"
        "    unruly._mark('began')\n    unruly._wait_for('never')\n"
    )
    driver = start("bench", suite, "--out", tmp_path / "out", "--no-ray")
    child = psutil.Process(wait_for(lambda: marks(tmp_path, "began"), driver)[0]["pid"])
    driver.send_signal(ending)
    assert "Traceback" not in finish(driver).stderr
    wait_for(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)


def test_a_function_is_run_once_and_then_found_in_the_store(tmp_path):
    def gives_up(problem, context):
        context.report(upper=7.0)

    suite = {"games": "kuhn:players=2", "algorithms": [gives_up, "dcg-pure"]}
    first = harness.bench(suite, tmp_path, ray=False)
    assert first.upper.tolist() == pytest.approx([7, -1 / 18], abs=1e-5)
    assert harness.bench(suite, tmp_path, ray=False).attempt.tolist() == first.attempt.tolist()


def test_a_released_store_resumes_with_no_run_repeated(tmp_path):
    old = rows(store := shutil.copytree(REPO / "tests/data/store-v1", tmp_path / "old"))
    asked = old.fillna({"time_limit": float("inf")})
    groups = [
        {"games": r.game, "algorithms": r.algorithm, "gap": r.gap, "time_limit": r.time_limit}
        for r in asked.itertuples()
    ]
    assert list(harness.bench({"group": groups}, store, ray=False).attempt) == list(old.attempt)


@pytest.mark.parametrize(
    ("keys", "address", "words"), [({"workers": 2}, None, "one worker"), ({}, "auto", "--no-ray")]
)
def test_what_needs_ray_is_refused_before_anything_is_written(tmp_path, keys, address, words):
    with pytest.raises(ValueError, match=words):
        harness.bench({"games": "kuhn", **keys}, tmp_path / "out", address=address, ray=False)
    assert not (tmp_path / "out").exists()
