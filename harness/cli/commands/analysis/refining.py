"""The `--refine` option of `solve`, which refines the strategies after the run."""

from dataclasses import replace

from algorithms.analysis.sides import constrained_error
from algorithms.model.problem import Problem
from games.model import Game
from games.oracles.game import OracleGame, no_tree
from harness.progress import Progress
from harness.runs.request import Outcome, Run
from harness.solving import with_strategies


def check_refinable(problem: Problem) -> None:
    """Raise `InputError` if the problem has constraints, or its game has no tree to refine on."""
    if isinstance(problem.game, OracleGame):
        raise no_tree(problem.game.name)
    if problem.constrained:
        raise constrained_error("refined")


def refined(outcome: Outcome, game: Game, run: Run) -> Outcome:
    """Refine the outcome's strategies in this process, in the time that the run has left."""
    from algorithms.analysis.refinement import refine

    solution, limits = outcome.solution, run.limits
    left = limits.time_limit and limits.time_limit - solution.seconds
    if solution.status not in ("optimal", "iteration_limit") or solution.lower is None:
        return outcome
    with Progress() as progress:
        solution = refine(
            game,
            with_strategies(outcome, game),
            time_limit=None if left is None else max(left, 1e-9),
            memory_limit=limits.memory_limit,
            seed=run.seed,
            on_step=lambda step: progress.show(f"refining, iteration {step.iteration}"),
        )
    return replace(outcome, solution=solution, text=None)
