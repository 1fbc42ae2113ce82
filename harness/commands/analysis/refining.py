"""`teamgames solve --refine`: the step after the run."""

import tempfile
from dataclasses import replace
from pathlib import Path

from algorithms.analysis.sides import constrained_error
from algorithms.model.problem import Problem
from algorithms.strategies.file import load_solution
from games.model import Game
from games.text import write_text
from harness.progress import Progress
from harness.runs import Outcome, Run


def check_refinable(problem: Problem) -> None:
    if problem.constrained:
        raise constrained_error("refined")


def refined(outcome: Outcome, game: Game, run: Run) -> Outcome:
    """`outcome` refined in this process, in the time that the run has left."""
    from algorithms.analysis.refinement import refine

    solution, limits = outcome.solution, run.limits
    left = limits.time_limit and limits.time_limit - solution.seconds
    if solution.status not in ("optimal", "iteration_limit") or solution.lower is None:
        return outcome
    if outcome.text:  # from Ray, with the strategies in their file
        with tempfile.TemporaryDirectory() as folder:
            write_text(path := Path(folder, "solution.json"), [outcome.text])
            sent = load_solution(path, game)
        solution = replace(
            solution, team_strategy=sent.team_strategy, opponent_strategy=sent.opponent_strategy
        )
    with Progress() as progress:
        solution = refine(
            game,
            solution,
            time_limit=None if left is None else max(left, 1e-9),
            memory_limit=limits.memory_limit,
            seed=run.seed,
            on_step=lambda step: progress.show(f"refining, iteration {step.iteration}"),
        )
    return replace(outcome, solution=solution, text=None)
