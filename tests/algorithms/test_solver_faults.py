"""Solvers' tolerances, failures and limits cost no true bound, and give no false one."""

import os
import signal

import pytest

from algorithms import Problem, solve
from algorithms.numerics.lp import mip_scip
from algorithms.numerics.lp.mip import Outcome, maximise
from algorithms.registry import choose
from algorithms.run import salvage
from algorithms.runtime.context import Context, Stop
from algorithms.runtime.interruption import interruptible
from algorithms.runtime.limits import Limits
from games import load
from tests.algorithms.numerics.test_mip import knapsack
from tests.algorithms.solvers import on_gurobi, solvers
from tests.reference import DATA


@pytest.mark.parametrize(
    ("name", "opponent", "value"),
    [("cnlp", 3, 0.36333), ("iaramdt", 3, 3.76923), ("mdt-crash", 2, -2.909092)],
)
@pytest.mark.parametrize(
    "algorithm",
    [
        *("cnlp", "nlp", "mdt", "iaramdt", "iaramdt:solver=highs"),
        *(on_gurobi(f"{name}:solver=gurobi") for name in ("cnlp", "iaramdt")),
    ],
)
def test_one_large_penalty_leaves_the_gap_open_and_the_bounds_true(
    algorithm, name, opponent, value
):
    solution = solve(load(DATA / "trust" / f"penalty-{name}.efg"), algorithm, opponent=opponent)
    assert (solution.status, solution.lower_check) == ("iteration_limit", "confirmed")
    assert "tolerances" in solution.message or "SCIP failed" in solution.message
    assert solution.stop_reason == (
        "solver_failure" if "failed" in solution.message else "precision"
    )
    assert all(step.upper >= value for step in solution.trace)


def test_a_bound_that_a_strategy_beats_is_withdrawn(monkeypatch):
    monkeypatch.setattr(mip_scip, "dual_bound", lambda _: -1e4)
    solution = solve(load("kuhn"), "mdt")
    assert (solution.status, "withdrawn" in solution.message) == ("iteration_limit", True)
    assert solution.lower <= -1 / 24 <= solution.upper


@pytest.mark.parametrize("algorithm", ["dcg-pure:solver=scip", "support:solver=scip", "cnlp"])
def test_a_solver_that_always_fails_leaves_the_first_bounds(algorithm, monkeypatch):
    monkeypatch.setattr(mip_scip, "_status", lambda _: "error in LP solver")
    solution = solve(load("kuhn"), algorithm)
    assert (solution.status, solution.recheck) == ("iteration_limit", "passed")
    assert solution.message == "SCIP failed: error in LP solver"
    assert solution.stop_reason == "solver_failure"
    assert solution.lower <= -1 / 24 <= solution.upper


class Disturbed(Context):
    """Calls `disturb` once, at the second look at the limits, which is from inside the solver."""

    def __init__(self, disturb):
        super().__init__()
        self.waiting = [lambda: None, disturb]

    def reason_to_stop(self):
        return (self.waiting and self.waiting.pop(0)()) or super().reason_to_stop()


def search(solver, context) -> Outcome:
    return maximise(*knapsack(4, items=60, limits=20), context, solver)


@solvers
def test_a_memory_limit_met_inside_a_solver_outlasts_its_freeing_the_memory(solver):
    context = Disturbed(lambda: Stop("memory_limit"))
    assert not search(solver, context).finished
    assert context.reason_to_stop().status == "memory_limit"


@solvers
def test_a_signal_inside_a_solver_ends_the_run_at_its_limit(solver):
    def enforce(*_):
        raise Stop("time_limit", "enforced")

    earlier = signal.signal(signal.SIGUSR2, enforce)
    try:
        context = Disturbed(lambda: os.kill(os.getpid(), signal.SIGUSR2))
        assert not search(solver, context).finished
        assert signal.getsignal(signal.SIGUSR2) is enforce
    finally:
        signal.signal(signal.SIGUSR2, earlier)
    assert context.reason_to_stop().message == "enforced"


@solvers
def test_ctrl_c_inside_a_solver_ends_the_run(solver, capfd):
    context = Disturbed(lambda: os.kill(os.getpid(), signal.SIGINT))
    with interruptible(context):
        assert not search(solver, context).finished
    assert context.reason_to_stop().message == "interrupted"
    assert capfd.readouterr() == ("", "")


@solvers
def test_a_bug_in_a_callback_is_raised_as_itself(solver):
    with pytest.raises(ZeroDivisionError):
        search(solver, Disturbed(lambda: 1 / 0))


def test_memory_is_looked_at_before_any_time_has_passed():
    context = Context(memory_limit=10**6)
    with context.clock.paused():
        assert context.reason_to_stop().status == "memory_limit"


def test_a_run_that_is_stuck_can_be_salvaged():
    problem, context = Problem.of(load("kuhn")), Context()
    context.offer(lower=-1.0, team=lambda: problem.uniform(problem.team), upper=3.0)
    solution = salvage(problem, choose("nlp"), Limits(), context, Stop("memory_limit", "killed"))
    assert (solution.status, solution.lower, solution.upper) == ("memory_limit", -1.0, 3.0)
    assert solution.lower_check == "confirmed"
