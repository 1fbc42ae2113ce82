"""The built-in algorithms go on from their checkpoints."""

import pickle
from contextlib import contextmanager

import pytest

from algorithms.registry import choose
from algorithms.runtime.context import Stop
from algorithms.runtime.limits import Limits
from games import load
from harness.runs.execution import Host, execute
from harness.runs.request import Case, Run


class Preempted(Host):
    """Takes a checkpoint at every chance, and ends the run with the one after `iterations`."""

    def __init__(self, iterations, last=None):
        self.iterations = iterations
        self.last = last

    @contextmanager
    def around(self, context):
        context.keep_checkpoints(self.keep, self.last)
        yield

    def step(self, step):
        self.context._checkpoint_due = 0

    def keep(self, checkpoint):
        self.last = pickle.loads(pickle.dumps(checkpoint))
        if checkpoint.iterations >= self.iterations:
            raise Stop("error", "lost")


@pytest.mark.parametrize(
    ("game", "algorithm", "gap"),
    [
        ("kuhn", "dcg-pure", 1e-6),
        ("leduc:ranks=2", "auto", 1e-6),
        ("kuhn", "dag-cfr", 1e-4),
        ("leduc:players=2", "cfr-plus", 1e-3),
    ],
)
def test_a_restart_keeps_the_work_done(game, algorithm, gap):
    built = load(game)
    run = Run(Case(game, game, (len(built.players),)), choose(algorithm), Limits(gap))
    problem = run.case.problem(built)
    clean = execute(run, problem, Host())
    host = Preempted(clean.iterations // 2)
    lost = execute(run, problem, host)
    assert lost.message == "lost"
    resumed = execute(run, problem, second := Preempted(float("inf"), host.last))
    assert second.context.restore(host.last.name) is None  # the algorithm took it
    assert (resumed.status, resumed.lower) == ("optimal", pytest.approx(clean.lower, abs=gap))
    first = next(step for step in resumed.trace if step.iteration > lost.iterations)
    assert first.seconds > host.last.seconds
    assert resumed.iterations < lost.iterations + clean.iterations


def test_a_constrained_run_goes_on_with_the_penalty_that_it_had_raised():
    built = load("transit:width=2,risk=0.1")
    run = Run(Case("transit", "transit", (2,)), choose("auto:penalty=1e-6"), Limits())
    problem = run.case.problem(built)
    clean = execute(run, problem, Host())
    execute(run, problem, host := Preempted(clean.iterations - 1))
    assert host.last.state.penalty == clean.details["penalty"] > 1e-4 * problem.spread
    resumed = execute(run, problem, Preempted(float("inf"), host.last))
    assert (resumed.status, resumed.iterations) == ("optimal", clean.iterations)
