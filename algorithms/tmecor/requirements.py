"""What the papers' algorithms need of a problem, and their common first step."""

from algorithms.problem import Problem
from algorithms.running.context import Context, Unsupported
from algorithms.terms import TermGame
from algorithms.tmecor.generation import offer_uniform


def require_one_opponent(problem: Problem) -> None:
    if len(problem.opponents) > 1:
        raise Unsupported(
            f"it needs a single opponent, not a team of {len(problem.opponents)}; "
            "for team against team use auto, dag-lp or dag-cfr"
        )


def begin(problem: Problem, context: Context) -> TermGame:
    """Offer uniform play, so that an early stop has strategies, and reduce the game to terms."""
    offer_uniform(problem, context)
    context.check()
    return TermGame.of(problem)
