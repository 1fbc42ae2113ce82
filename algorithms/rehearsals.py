"""Tiny pieces of work that call the same kernels as real ones, with the same argument types.

`runtime/compiling.py` runs them to find what to compile. These are the ones for runs, and
`harness/rehearsals.py` adds the rest.
"""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial

from algorithms.model.problem import Problem
from algorithms.model.solution import Solution, Step
from algorithms.registry import ENTRIES, Choice, choose
from algorithms.run import run
from algorithms.runtime.compiling import Rehearsal, compiled_when_needed
from algorithms.runtime.context import Context
from algorithms.runtime.limits import Limits
from algorithms.runtime.pool import Pool
from algorithms.solutions.file import dumps
from games import specs
from games.loading import load

_STEPS = 12  # by which `auto` has been through all its phases on these games
_BASELINE_STEPS, _BASELINE_SECONDS = 2, 0.3  # a baseline repeats itself, and its MIPs can be slow
_SMALL_LEAVES = 1000
_SHORT = {"seeding": 2, "iterations": 20, "hands": 10}  # the options that set a length
GAMES = {True: "kuhn:players=2", False: "kuhn:ranks=4"}  # by whether there are two players


def single_solve(choice: Choice, players: int, leaves: int) -> AbstractContextManager[None]:
    """Return the context for a single solve in this process, whose kernels may not be compiled."""
    if not leaves:  # a game that is given by its oracles calls none of the trees' kernels
        return nullcontext()
    # A baseline may make thousands of iterations in one call, which Python would take too long for.
    small = choice.name == "auto" and choice.concept == "tmecor" and leaves <= _SMALL_LEAVES
    return compiled_when_needed(partial(for_runs, [(choice, players)]), small=small)


def for_runs(runs: Iterable[tuple[Choice, int]]) -> list[Rehearsal]:
    """Return the rehearsals for runs of these algorithms, on games of so many players.

    They leave out `auto`'s methods for the largest games, which are compiled if a run needs them.
    A user's algorithm is never called unasked.
    """
    solves: dict[tuple[str, str, str], None] = {}
    for choice, players in runs:
        name, game = choice.name.partition(":")[0], GAMES[players == 2]
        if name == "auto":
            grows_dag = players > 2 and choice.concept == "tmecor"  # as a larger game must
            variants = ["auto", "auto:exact=subset"] if grows_dag else ["auto"]
            solves |= dict.fromkeys((game, each, choice.concept) for each in variants)
        elif name in ENTRIES:
            solves[game, _shortened(choice.name), choice.concept] = None
    return [partial(_solve_and_write, *solve) for solve in solves]


def _shortened(algorithm: str) -> str:
    """Return a quick form of a built-in algorithm that calls the same kernels."""
    name, given = specs.split(algorithm)
    options: dict[str, object] = {}
    for option in ENTRIES[name].options:
        if option.name in _SHORT and (option.name in given or option.default):
            options[option.name] = _SHORT[option.name]
        elif option.name in given and option.kind in (str, bool) and option.name != "solver":
            options[option.name] = given[option.name]
    return f"{name}:{','.join(f'{key}={value}' for key, value in options.items())}".rstrip(":")


def solve_briefly(
    game: str, algorithm: str = "auto", concept: str | None = None, pool: Pool | None = None
) -> Solution:
    """Make the first steps of a run."""
    choice, ours = choose(algorithm, concept), algorithm.startswith("auto")
    steps = _STEPS if ours else _BASELINE_STEPS
    contexts: list[Context] = []

    def watched(problem: Problem, context: Context) -> None:
        contexts.append(context)
        choice.load()(problem, context)

    def count(_: Step) -> None:
        contexts[0].interrupted |= len(contexts[0].trace) >= steps

    limits = Limits(time_limit=None if ours else _BASELINE_SECONDS)
    watching = replace(choice, load=lambda: watched)
    solution = run(Problem.of(load(game)), watching, limits, pool=pool, on_step=count)
    if solution.stop_reason == "interrupted" and len(solution.trace) < steps:
        raise KeyboardInterrupt  # the user's, which was not meant for this run alone
    return solution


def _solve_and_write(game: str, algorithm: str, concept: str) -> None:
    dumps(solve_briefly(game, algorithm, concept), load(game))
