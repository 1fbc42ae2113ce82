"""The checks and the first bounds with which most algorithms begin."""

from algorithms.model.guarantee import guarantee
from algorithms.model.problem import Problem
from algorithms.model.terms import TermGame
from algorithms.oracles.dominance import undominated
from algorithms.runtime.context import Context, Unsupported


def require_one_opponent(problem: Problem) -> None:
    """Raise `Unsupported` if the team faces more than one opponent."""
    if len(problem.opponents) > 1:
        raise Unsupported(
            f"it needs a single opponent, not a team of {len(problem.opponents)}; "
            "for team against team use auto, dag-lp or dag-cfr"
        )


def offer_uniform(problem: Problem, context: Context) -> None:
    """Start from uniform play, so that a run stopped at any point has strategies and bounds."""
    team, opponent = problem.uniform(problem.team), problem.uniform(problem.opponents)
    context.offer(
        lower=guarantee(problem, team),
        team=team,
        upper=-guarantee(problem.swapped(), opponent),
        opponent=opponent,
    )


def begin(
    problem: Problem, context: Context, *, presolve: bool = False, no_losses: bool = False
) -> TermGame:
    """Offer uniform play, so that an early stop has strategies, and reduce the game to terms.

    `presolve` removes dominated actions. `no_losses` raises the payoffs until none is negative.
    """
    offer_uniform(problem, context)
    context.check()
    kept = undominated(problem, context) if presolve else None
    return TermGame.of(problem, kept, float(problem.payoff.min()) if no_losses else None)
