"""Run one algorithm on one problem, and turn however it ends into a solution."""

from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from copy import copy

from algorithms.model import audit
from algorithms.model.given import Given
from algorithms.model.oracle_games import OracleProblem
from algorithms.model.problem import Problem
from algorithms.model.solution import Solution, Step
from algorithms.model.strategy import Strategy
from algorithms.registry import Algorithm, Choice, choose
from algorithms.runtime.context import Context, Deferred, Stop, Unsupported, print_log_line
from algorithms.runtime.interruption import interruptible
from algorithms.runtime.limits import Limits, check_seed
from algorithms.runtime.parallel import each, thread_count
from algorithms.runtime.pool import Pool, ThreadPool
from algorithms.runtime.progress import Progress
from algorithms.runtime.threads import one_thread
from algorithms.runtime.time_split import timed
from algorithms.solutions.recheck import recheck
from games.loading import AnyGame, load
from games.seats import Seats

_ENDED_EARLY = "the algorithm ended before the gap closed"


def solve(
    game: AnyGame,
    algorithm: str | Algorithm = "auto",
    *,
    concept: str | None = None,
    opponent: Seats = None,
    gap: float = 1e-6,
    time_limit: float | str | None = None,
    memory_limit: int | str | None = None,
    seed: int = 0,
    constraints: Given = None,
    verbose: bool = False,
    imperfect_recall: bool = False,
) -> Solution:
    """Bound the team's value to within `gap`, or as closely as the limits allow.

    The run is made in the calling process. At a limit, or on Ctrl-C, it returns the best that was
    found so far. An exception that the algorithm raises passes through.

    Args:
        game: A game, or anything that `games.load` takes.
        algorithm: A name such as `"cg-random:seeding=100"`, or a function of `(problem, context)`.
        concept: `"tmecor"` or `"tme"`. The default is the algorithm's own.
        opponent: One or more opposing seats, counted from 1. The default is the last seat.
        gap: The run stops when `upper - lower` is at most this.
        time_limit: Seconds, or a time such as `"10m"`. The default is no limit.
        memory_limit: Bytes, or a size such as `"8GB"`. The default is 80% of the free memory.
        seed: The seed of the algorithm's random choices.
        constraints: A constraint file's path, a dict like one of its tables, `LinearConstraints`, a
            `ConvexConstraint`, or a list of these.
        verbose: Whether to log what the algorithm chooses on standard error.
        imperfect_recall: Whether to accept a forgetful player. `tmecor` is then their best mixed
            strategy, and `tme` their best behavioural one.

    Returns:
        The best bounds and strategies. Their `status` and `stop_reason` say how the run ended.

    Raises:
        InputError: If the game, the algorithm or an option is not valid.
    """
    from algorithms.rehearsals import single_solve  # which are themselves runs

    choice = choose(algorithm, concept)
    limits = Limits.of(gap, time_limit, memory_limit)
    seed = check_seed(seed)
    problem = Problem.of(load(game, imperfect_recall=imperfect_recall), opponent, constraints)
    with single_solve(choice, len(problem.game.players), problem.game.leaves):
        return run(problem, choice, limits, seed=seed, on_log=print_log_line if verbose else None)


@one_thread()
def run(
    problem: Problem,
    choice: Choice,
    limits: Limits,
    *,
    seed: int = 0,
    pool: Pool | None = None,
    on_step: Callable[[Step], None] | None = None,
    on_log: Callable[[str], None] | None = None,
) -> Solution:
    """Run an algorithm on input that is already checked, and recheck the bounds that it reports.

    `on_step` is called after each iteration. Giving `on_log` makes the run verbose, and it is
    called with each line. Without `on_step`, a long run shows its steps on a terminal or in a
    notebook. An exception that the algorithm raises passes through.
    """
    with timed("imports"):
        algorithm = choice.load()
    progress = Progress() if not on_step and Progress.is_wanted() else None
    context = Context(
        gap=limits.gap,
        time_limit=limits.time_limit,
        memory_limit=limits.memory_limit,
        seed=seed,
        pool=pool,
        on_step=progress.show_step if progress else on_step,
        rounding=problem.rounding,
        on_log=on_log,
    )
    context.solve_by_name = solve_by_name
    with ExitStack() as stack, progress or nullcontext():
        # The threads also write the strategies and recheck them. An inner run finds them in use.
        if isinstance(pool, ThreadPool) and thread_count() == 1:
            threads, clock = pool.threads, context.clock
            stack.enter_context(threads.in_use(lambda: context.interrupted and clock.running))
        return _run(problem, choice, limits, context, algorithm)


def _run(
    problem: Problem, choice: Choice, limits: Limits, context: Context, algorithm: Algorithm
) -> Solution:
    with context.clock.watching(), interruptible(context):
        try:
            _check_applies(problem, choice)
            context.log(f"solving {problem.game.name} for {choice.concept} with {choice.name}")
            algorithm(problem, context)
            stop = _stalled(problem, context)
        except Stop as raised:
            stop = raised
        except KeyboardInterrupt:
            stop = Stop.interrupted()
        except MemoryError:
            stop = Stop("memory_limit", "the machine ran out of memory")
        team, opponent = each(_built, [context.team, context.opponent])
        if stop.status != "optimal" or not context.trace:
            context.record_step()
    # The clock is paused so that the last line's time leaves out the recheck.
    with context.clock.paused(), timed("rechecking"):
        solution = _solution(problem, choice, limits, context, stop, team, opponent)
        context.log(f"stopped: {solution.stop_reason or solution.status}")
    return solution


def solve_by_name(
    problem: Problem, algorithm: str, limits: Limits, on_step: Callable[[Step], None] | None = None
) -> Solution:
    """Run the registered `algorithm`. Algorithms reach this through their `Context`."""
    return run(problem, choose(algorithm), limits, on_step=on_step)


def salvage(
    problem: Problem, choice: Choice, limits: Limits, context: Context, stop: Stop
) -> Solution:
    """Build the solution of a run that is stuck in a solver and is about to be killed.

    It is called from another thread than the run's own.
    """
    frozen = copy(context)  # the run may yet wake
    frozen.details, frozen.trace = dict(context.details), [*context.trace, frozen.step]
    team, opponent = _built(frozen.team), _built(frozen.opponent)
    return _solution(problem, choice, limits, frozen, stop, team, opponent)


def _solution(
    problem: Problem,
    choice: Choice,
    limits: Limits,
    context: Context,
    stop: Stop,
    team: Strategy | None,
    opponent: Strategy | None,
) -> Solution:
    seconds, violation = context.clock.seconds, None
    if problem.constrained:
        violation = audit.violation(problem, team, opponent)
        multipliers = context.details.pop("multipliers", {})
        context.details["constraints"] = audit.table(problem, team, opponent, multipliers)
    stop = _final_stop(stop, context, violation, seconds)
    searched = context.details.pop("upper_by_search", False) or context.upper_by_search
    solution = Solution(
        game=problem.game.name,
        concept=choice.concept,
        algorithm=choice.name,
        opponent=problem.game.seats_of(problem.opponents),
        status=stop.status,
        lower=context.trace[-1].lower,
        upper=context.trace[-1].upper,
        iterations=context.iterations,
        seconds=seconds,
        message=stop.message,
        stop_reason=stop.reason,
        violation=violation,
        upper_by_search=bool(searched),
        details=context.details,
        team_strategy=team,
        opponent_strategy=opponent,
        trace=tuple(context.trace),
    )
    return recheck(problem, solution, limits.gap, limits.memory_limit)


def _check_applies(problem: Problem, choice: Choice) -> None:
    if isinstance(problem, OracleProblem):
        _check_takes_oracles(problem, choice)
    if choice.needs_tree and not problem.game.has_tree:
        raise Unsupported(f"{choice.name} needs a game tree, and {problem.game.name} has none")
    if problem.constrained and not choice.takes_constraints:
        others = "auto, ccfr or constrained-lp" if len(problem.game.players) == 2 else "auto"
        raise Unsupported(f"{choice.name} does not handle constraints; use {others}")


def _check_takes_oracles(problem: OracleProblem, choice: Choice) -> None:
    reason = f"needs a game tree, and {problem.game.name} is given by its oracles"
    if not choice.takes_oracles:
        raise Unsupported(f"{choice.name} {reason}; use auto or double-oracle")
    if choice.concept == "tme" and len(problem.game.players) > 2:
        raise Unsupported(f"the TME {reason}, whose searches return coordinated plans")


def _final_stop(stop: Stop, context: Context, violation: float | None, seconds: float) -> Stop:
    """Return how the run ended: it is optimal exactly if its gap and violation are both small."""
    if stop.status == "optimal" and not context.closed:
        return Stop("iteration_limit", _ENDED_EARLY)
    if not context.closed or stop.status == "infeasible":
        return stop
    if violation is None or violation <= context.gap:
        late = f"the gap closed after the time limit of {context.time_limit:g} s"
        return Stop("optimal", late if seconds > context.time_limit else "")
    if stop.status == "optimal":
        message = f"the strategies break a constraint by {violation:.3g}"
        return Stop("iteration_limit", message, "precision")
    return stop


def _stalled(problem: Problem, context: Context) -> Stop:
    """Say why an algorithm that returned by itself left the gap open.

    Each bound is widened by `problem.rounding`, so no gap is ever below twice that. Floating point
    is blamed only if the gap that is left is within rounding error of this floor, or if the user
    asked for less than the floor and the algorithm came as close as an LP solver's tolerances do.
    """
    floor, left = 2 * problem.rounding, context.upper - context.lower
    if left <= 2 * floor or (context.gap < floor and left <= 1e7 * problem.rounding):
        message = "floating point cannot resolve this gap at these payoffs"
        return Stop("iteration_limit", f"{message}: rounding alone leaves {floor:.2g}", "precision")
    return Stop("iteration_limit", _ENDED_EARLY)


def _built(strategy: Deferred | None) -> Strategy | None:
    return strategy() if callable(strategy) else strategy
