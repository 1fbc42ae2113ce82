"""`solve` for programs: in the calling process, or with workers."""

import tempfile
from dataclasses import replace
from pathlib import Path

from algorithms.model.given import Given
from algorithms.model.problem import Problem
from algorithms.model.solution import Solution
from algorithms.registry import Algorithm, choose
from algorithms.run import run as run_here
from algorithms.runtime.context import print_log_line
from algorithms.runtime.limits import Limits, check_seed
from algorithms.solutions.file import load_solution
from games.loading import AnyGame, load, prepare
from games.model import Game
from games.seats import Seats
from games.text import write_text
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
) -> Solution:
    """Bound the team's value to within `gap`, or as closely as the limits allow.

    `game` is anything that `load` takes, and `algorithm` a name or a function of
    `(problem, context)`. `opponent` is one or more seats, counted from 1; the default is the last.
    With several `workers`, or the `address` of a cluster, the run is made on Ray.

    Bad input raises `InputError`. Reaching a limit, or Ctrl-C, returns the best found so far: see
    `status`. An algorithm's own exception passes through, or on Ray gives the status `error`.
    """
    choice, limits = choose(algorithm, concept), Limits.of(gap, time_limit, memory_limit)
    seed, workers = check_seed(seed), check_count("workers", workers)
    problem = Problem.of(load(game), opponent, constraints)
    if workers == 1 and address is None:
        return run_here(
            problem, choice, limits, seed=seed, on_log=print_log_line if verbose else None
        )
    from harness.runs.portable import Packed, portable
    from harness.single import solve_on_ray

    choice = portable(choice) if callable(algorithm) else choice
    convex = [
        replace(each, function=Packed.of(each.function, each.name)) for each in problem.convex
    ]
    recipe, seats = prepare(problem.game, max_leaves=problem.game.leaves), problem.opponents
    case = Case(
        recipe.name, recipe.content, tuple(s + 1 for s in seats), (*problem.given, *convex) or None
    )
    outcome = solve_on_ray(Run(case, choice, limits, seed, workers, verbose), recipe, address)
    return with_strategies(outcome, problem.game)


def with_strategies(outcome: Outcome, game: Game) -> Solution:
    """Its solution whole. From Ray, the strategies come as the text of their file."""
    if not outcome.text:
        return outcome.solution
    with tempfile.TemporaryDirectory() as folder:
        write_text(path := Path(folder, "solution.json"), [outcome.text])
        sent = load_solution(path, game)
    return replace(
        outcome.solution, team_strategy=sent.team_strategy, opponent_strategy=sent.opponent_strategy
    )
