"""The public `solve` function, which makes a run in the calling process or on Ray."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from algorithms.model.given import Given
from algorithms.model.problem import Problem
from algorithms.model.solution import Solution
from algorithms.registry import Algorithm, choose
from algorithms.rehearsals import single_solve
from algorithms.run import run as run_here
from algorithms.runtime.context import print_log_line
from algorithms.runtime.limits import Limits, check_seed
from algorithms.solutions.file import load_solution
from games.loading import AnyGame, load, prepare
from games.model import Game
from games.seats import Seats
from games.text import write_text
from harness.runs.local_pool import local_pool, needs_ray
from harness.runs.request import Case, Outcome, Run, check_count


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
    workers: int = 1,
    address: str | None = None,
    verbose: bool = False,
    imperfect_recall: bool = False,
) -> Solution:
    """Bound the team's value to within `gap`, or as closely as the limits allow.

    At a limit, or on Ctrl-C, it returns the best that was found so far. An exception that the
    algorithm raises passes through, or on Ray gives the status `error`.

    Args:
        game: A game, or anything that `load` takes.
        algorithm: A name such as `"cg-random:seeding=100"`, or a function of `(problem, context)`.
        concept: `"tmecor"` or `"tme"`. The default is the algorithm's own.
        opponent: One or more opposing seats, counted from 1. The default is the last seat.
        gap: The run stops when `upper - lower` is at most this.
        time_limit: Seconds, or a time such as `"10m"`. The default is no limit.
        memory_limit: Bytes, or a size such as `"8GB"`. The default is 80% of the free memory, or on
            Ray a share of the node.
        seed: The seed of the algorithm's random choices.
        constraints: A constraint file's path, a dict like one of its tables, `LinearConstraints`, a
            `ConvexConstraint`, or a list of these.
        workers: The number of CPUs to use. With more than one, `auto` uses threads unless there is
            a cluster, and every other algorithm is run on Ray.
        address: A running Ray cluster to make the run on, as `HOST:PORT` or `auto`.
        verbose: Whether to log what the algorithm chooses on standard error.
        imperfect_recall: Whether to accept a forgetful player. `tmecor` is then their best mixed
            strategy, and `tme` their best behavioural one.

    Returns:
        The best bounds and strategies. Their `status` and `stop_reason` say how the run ended.

    Raises:
        InputError: If the game, the algorithm or an option is not valid.
    """
    choice, limits = choose(algorithm, concept), Limits.of(gap, time_limit, memory_limit)
    seed, workers = check_seed(seed), check_count("workers", workers)
    loaded = load(game, imperfect_recall=imperfect_recall, workers=workers)
    problem = Problem.of(loaded, opponent, constraints)
    if not needs_ray(choice, workers, address):
        pool, on_log = local_pool(workers), print_log_line if verbose else None
        with single_solve(choice, len(problem.game.players), problem.game.leaves):
            return run_here(problem, choice, limits, seed=seed, pool=pool, on_log=on_log)
    from harness.runs.portable import Packed, portable
    from harness.single import solve_on_ray

    choice = portable(choice) if callable(algorithm) else choice
    convex = [
        replace(each, function=Packed.of(each.function, each.name)) for each in problem.convex
    ]
    recipe, seats = prepare(problem.game, max_leaves=sys.maxsize), problem.opponents
    case = Case(
        recipe.name, recipe.content, problem.game.seats_of(seats), (*problem.given, *convex) or None
    )
    outcome = solve_on_ray(Run(case, choice, limits, seed, workers, verbose), recipe, address)
    return with_strategies(outcome, problem.game)


def with_strategies(outcome: Outcome, game: Game) -> Solution:
    """Return the outcome's solution with its strategies, which Ray sends as a file's text."""
    if not outcome.text:
        return outcome.solution
    with tempfile.TemporaryDirectory() as folder:
        write_text(path := Path(folder, "solution.json"), [outcome.text])
        sent = load_solution(path, game)
    return replace(
        outcome.solution, team_strategy=sent.team_strategy, opponent_strategy=sent.opponent_strategy
    )
