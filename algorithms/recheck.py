"""Test an algorithm's claim against the strategy it returned."""

from dataclasses import replace

from algorithms.guarantee import guarantee
from algorithms.problem import Problem
from algorithms.solution import Solution


def recheck(problem: Problem, solution: Solution, gap: float) -> Solution:
    """`solution`, marked as passed, or as an error with the `lower` that its strategy earns."""
    if solution.team_strategy is None or solution.lower is None or len(problem.opponents) > 1:
        return solution
    earned = guarantee(problem, solution.team_strategy)
    if earned >= solution.lower - 100 * problem.rounding:
        return replace(solution, recheck="passed")
    return replace(
        solution,
        status="error",
        lower=earned - problem.rounding,
        recheck="failed",
        message=f"claimed lower {solution.lower:.9g}, but its strategy guarantees {earned:.9g}",
    )
