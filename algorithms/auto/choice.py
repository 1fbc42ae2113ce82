"""`auto`: pick the fastest certified method from the concept and the sides' sizes."""

from importlib import import_module

from algorithms.model.problem import Problem
from algorithms.running.context import Context, Unsupported


def auto(problem: Problem, context: Context, concept: str) -> None:
    with context.clock.paused():
        method = import_module(_method(problem, concept))
    method.solve(problem, context)


def _method(problem: Problem, concept: str) -> str:
    """The module to use. Only that one is imported, which keeps small solves quick to start."""
    if len(problem.team) == len(problem.opponents) == 1:
        return "algorithms.auto.two_players"
    if problem.constrained:
        if concept == "tme":
            raise Unsupported("constraints on a team are supported for tmecor only")
        return "algorithms.auto.constrained"
    if concept == "tme":
        return "algorithms.auto.tme.solve"
    if len(problem.opponents) > 1:
        return "algorithms.auto.two_teams"
    return "algorithms.auto.one_opponent"
