"""The set-up that TME algorithms share, and how they report strategies and bounds."""

from collections.abc import Iterable
from functools import partial

from algorithms.generation import start
from algorithms.model.problem import Problem
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.runtime.context import Context, Unsupported
from games.arrays import Floats


def begin(problem: Problem, context: Context, *, presolve: bool = False) -> TermGame:
    """Check that there is one opponent, offer the first bounds, and return the term game."""
    if len(problem.opponents) > len(problem.game.seats_of(problem.opponents)):
        raise Unsupported(
            "TME is computed against an opponent with perfect recall, since a forgetful one's best "
            "response is no LP; tmecor gives the best mixed strategy"
        )
    if len(problem.opponents) > 1:
        raise Unsupported("TME is computed against a single opponent, not a team of them")
    try:
        return start.begin(problem, context, presolve=presolve)
    finally:
        context.opponent = None  # the bounds to come rest on a search, which no strategy proves


def offer_plan(game: TermGame, context: Context, plan: JointPlan) -> None:
    """Offer the members' independent `plan` as a strategy, with its worst case as the bound."""
    team = partial(game.team.strategy, [1.0], [plan])
    context.offer(lower=game.value(guaranteed(game, plan)), team=team)


def offer_bound(game: TermGame, context: Context, scaled: float) -> None:
    """Offer a `scaled` upper bound that holds for all strategies better than the incumbent."""
    context.offer(upper=max(game.value(scaled), context.lower))


def guaranteed(game: TermGame, plan: JointPlan) -> float:
    """Return the scaled worst-case payoff of members who follow `plan` independently."""
    return game.guarantee(game.team.reach(plan))


def realized(game: TermGame, weights: Iterable[Floats]) -> JointPlan:
    """Return the joint plan that acts in proportion to each member's `weights` [sequences]."""
    return tuple(flow.realize(own) for flow, own in zip(game.team.flows, weights, strict=True))
