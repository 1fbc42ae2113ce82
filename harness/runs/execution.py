"""Make one run in this process, so that any end of it is a solution."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from algorithms.model.problem import Problem
from algorithms.model.solution import Solution, Step
from algorithms.registry import Algorithm
from algorithms.run import run as run_algorithm
from algorithms.runtime.context import Context, Stop, Unsupported, print_log_line
from games.errors import InputError
from harness.errors import describe
from harness.runs.enforcement import Allowance, enforced
from harness.runs.request import NO_PROGRESS, Run


class Host:
    """The process around a run. `solve` and the run actor each fill in what they need."""

    context: Context | None = None

    @contextmanager
    def around(self, context: Context) -> Iterator[None]:
        """Around the algorithm itself. Its strategies are built and rechecked afterwards."""
        yield

    def pulse(self, context: Context, allowance: Allowance) -> None:
        """Called from another thread, ten times a second unless native code holds the GIL."""

    def urgent(self, context: Context) -> Stop | None:
        """Asked after each pulse: what to raise in the algorithm now, wherever it is."""
        return None

    def step(self, step: Step) -> None:
        """The algorithm reported."""

    def log(self, line: str) -> None:
        """Pass one line of a verbose run's log on to the user."""
        print_log_line(line)


def execute(run: Run, problem: Problem, host: Host) -> Solution:
    choice = replace(run.choice, load=lambda: partial(_hosted, run.choice.load(), host))
    on_log = host.log if run.verbose else None
    try:
        return run_algorithm(
            problem, choice, run.limits, seed=run.seed, on_step=host.step, on_log=on_log
        )
    except (Exception, SystemExit) as error:
        last = host.context.step if host.context else NO_PROGRESS
        return run.cut_short(_as_stop(error), last)


def allowance_of(context: Context) -> Allowance:
    return Allowance(context.time_limit, context.memory_limit)


def _hosted(algorithm: Algorithm, host: Host, problem: Problem, context: Context) -> None:
    host.context = context
    allowance = allowance_of(context)
    try:
        with ExitStack() as stack:
            with context.clock.paused():
                stack.enter_context(host.around(context))
                pulse = partial(host.pulse, context, allowance)
                urgent = partial(host.urgent, context)
                stack.enter_context(enforced(allowance, context.clock, pulse, urgent))
            algorithm(problem, context)
    except (Exception, SystemExit) as error:
        raise _as_stop(error) from None


def _as_stop(error: BaseException) -> Stop:
    match error:
        case Stop():
            return error
        case InputError():
            return Unsupported(str(error))
        case MemoryError():
            return Stop("memory_limit", "the machine ran out of memory")
    return Stop("error", describe(error))
