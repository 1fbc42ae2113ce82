"""Every way in which a run ends has its own `stop_reason`, which files keep."""

import json
import os
import pickle
import shutil
import signal

import pytest

from algorithms import Unsupported, best_response, load_solution, save_solution, solve
from algorithms.runtime.context import SolverError, Stop
from games import InputError, load
from reports.store.directory import Store
from reports.store.writer import Writer
from tests.reference import DATA

KUHN = load("kuhn")


def raising(error):
    def algorithm(problem, context):
        raise error

    return algorithm


def waiting(problem, context):
    while True:
        context.check()


def pressing_ctrl_c(problem, context):
    os.kill(os.getpid(), signal.SIGINT)
    waiting(problem, context)


def lying(problem, context):
    context.report(lower=5.0, team=problem.uniform(problem.team), upper=5.0)


def leaving(roundings):
    """An algorithm that returns with a gap of so many times the rounding allowance."""

    def algorithm(problem, context):
        team = problem.uniform(problem.team)
        lower, _ = best_response(problem, team, context)
        context.offer(lower=lower, team=team, upper=lower + roundings * problem.rounding)

    return algorithm


@pytest.mark.parametrize(
    ("algorithm", "options", "status", "reason"),
    [
        ("auto", {}, "optimal", "gap"),
        (waiting, {"time_limit": 0.01}, "time_limit", "time"),
        (waiting, {"memory_limit": "1MB"}, "memory_limit", "memory"),
        (raising(MemoryError()), {}, "memory_limit", "memory"),
        (pressing_ctrl_c, {}, "time_limit", "interrupted"),
        (raising(KeyboardInterrupt()), {}, "time_limit", "interrupted"),
        (raising(SolverError("HiGHS refused a call")), {}, "iteration_limit", "solver_failure"),
        (raising(Stop("iteration_limit", reason="precision")), {}, "iteration_limit", "precision"),
        (raising(Unsupported("not this game")), {}, "unsupported", None),
        (lambda problem, context: None, {}, "iteration_limit", "iterations"),
        (lying, {}, "error", "solver_failure"),
    ],
)
def test_each_end_has_its_reason(algorithm, options, status, reason):
    solution = solve(KUHN, algorithm, **options)
    assert (solution.status, solution.stop_reason) == (status, reason)


def test_a_limit_on_iterations_is_named():
    solution = solve(load("kuhn:players=2"), "cfr-plus:iterations=3")
    assert (solution.status, solution.stop_reason) == ("iteration_limit", "iterations")


@pytest.mark.parametrize(
    ("roundings", "gap", "reason"),
    [
        (0, 0.0, "precision"),
        (1e3, 0.0, "precision"),
        (1e3, 1e-12, "iterations"),
        (1e13, 0.0, "iterations"),
    ],
)
def test_floating_point_is_blamed_only_for_a_gap_that_it_forbids(roundings, gap, reason):
    solution = solve(KUHN, leaving(roundings), gap=gap)
    assert solution.stop_reason == reason
    assert ("floating point" in solution.message) == (reason == "precision")


@pytest.mark.parametrize("stop", [Stop.interrupted(), SolverError("failed"), Unsupported("no")])
def test_a_reason_survives_the_trip_from_another_process(stop):
    assert vars(pickle.loads(pickle.dumps(stop))) == vars(stop)


def test_a_file_keeps_the_reason_and_may_lack_it(tmp_path):
    save_solution(solve(KUHN), KUHN, path := tmp_path / "solution.json")
    assert load_solution(path, KUHN).stop_reason == "gap"
    document = json.loads(path.read_text())
    path.write_text(json.dumps(document | {"stop_reason": "boredom"}))
    with pytest.raises(InputError, match="'stop_reason' cannot be 'boredom'"):
        load_solution(path, KUHN)
    del document["stop_reason"]
    path.write_text(json.dumps(document))
    assert load_solution(path, KUHN).stop_reason is None


def test_a_store_without_the_column_takes_rows_that_have_it(tmp_path):
    store = Store(shutil.copytree(DATA / "store-v1", tmp_path / "store"))
    old = store.runs()["run_id"].to_pylist()
    with Writer(store) as writer:
        writer.add_run({"run_id": "new", "attempt": "a", "status": "optimal", "stop_reason": "gap"})
    reasons = {row["run_id"]: row["stop_reason"] for row in store.runs().to_pylist()}
    assert reasons == {**dict.fromkeys(old), "new": "gap"}
