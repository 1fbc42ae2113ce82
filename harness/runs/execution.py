"""Make one run in this process, and turn any end of it, even a crash, into a solution."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from algorithms.model.problem import Problem
from algorithms.model.solution import Solution, Step
from algorithms.registry import Algorithm
from algorithms.run import run as run_algorithm
from algorithms.runtime.context import Context, Stop, Unsupported, print_log_line
from algorithms.runtime.pool import Pool
from games.errors import InputError
from harness.errors import describe
from harness.runs.enforcement import ProcessLimits, enforced
from harness.runs.request import NO_PROGRESS, Run


class Host:
    """The hooks through which a process follows the run that it makes.

    The `solve` command and the run's Ray actor each override those that they need.
    """

    context: Context | None = None

    @contextmanager
    def around(self, context: Context) -> Iterator[None]:
        """Wrap the algorithm's own work. Its strategies are built and rechecked after this ends."""
        yield

    def heartbeat(self, context: Context, process_limits: ProcessLimits) -> None:
        """Take note of the run's state, ten times a second unless native code holds the GIL.

        It is called from another thread than the algorithm's.
        """

    def urgent_stop(self, context: Context) -> Stop | None:
        """Return a `Stop` to raise in the algorithm at once, or None. It follows each heartbeat."""
        return None

    def step(self, step: Step) -> None:
        """Receive a step that the algorithm has reported."""

    def log(self, line: str) -> None:
        """Pass one line of a verbose run's log on to the user."""
        print_log_line(line)


def execute(run: Run, problem: Problem, host: Host, pool: Pool | None = None) -> Solution:
    """Make `run` under its limits, and return its solution. A crash gives the status `error`."""
    choice = replace(run.choice, load=lambda: partial(_hosted, run.choice.load(), host))
    on_log = host.log if run.verbose else None
    try:
        return run_algorithm(
            problem, choice, run.limits, seed=run.seed, pool=pool, on_step=host.step, on_log=on_log
        )
    except (Exception, SystemExit) as error:
        last = host.context.step if host.context else NO_PROGRESS
        return run.cut_short(_as_stop(error), last)


def process_limits_of(context: Context) -> ProcessLimits:
    """Return the time and memory limits of `context`, in the form in which they are enforced."""
    return ProcessLimits(context.time_limit, context.memory_limit)


def _hosted(algorithm: Algorithm, host: Host, problem: Problem, context: Context) -> None:
    host.context = context
    process_limits = process_limits_of(context)
    try:
        with ExitStack() as stack:
            with context.clock.paused():
                stack.enter_context(host.around(context))
                heartbeat = partial(host.heartbeat, context, process_limits)
                urgent_stop = partial(host.urgent_stop, context)
                stack.enter_context(enforced(process_limits, context.clock, heartbeat, urgent_stop))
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
