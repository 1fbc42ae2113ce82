"""What every TME algorithm starts from, and how it hands in a strategy."""

from collections.abc import Iterable
from functools import partial

from algorithms.generation import start as requirements
from algorithms.model.problem import Problem
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.runtime.context import Context, Unsupported
from games.arrays import Floats


def begin(problem: Problem, context: Context, *, presolve: bool = False) -> TermGame:
    """Refuse what no TME algorithm takes, and give the run its first bounds."""
    if len(problem.opponents) > 1:
        raise Unsupported("TME is computed against a single opponent, not a team of them")
    try:
        return requirements.begin(problem, context, presolve=presolve)
    finally:
        context.opponent = None  # the bounds to come rest on a search, which no strategy proves


def offer_plan(game: TermGame, context: Context, plan: JointPlan) -> None:
    """Offer the members' independent `plan`, for what it guarantees."""
    team = partial(game.team.strategy, [1.0], [plan])
    context.offer(lower=game.value(guaranteed(game, plan)), team=team)


def offer_bound(game: TermGame, context: Context, scaled: float) -> None:
    """Offer a bound, proven by weak duality, on all that might beat the best strategy so far."""
    context.offer(upper=max(game.value(scaled), context.lower))


def guaranteed(game: TermGame, plan: JointPlan) -> float:
    """The scaled payoff that independent members are sure of."""
    return game.guarantee(game.team.reach(plan))


def realized(game: TermGame, weights: Iterable[Floats]) -> JointPlan:
    """The plans that play in proportion to each member's `weights` [sequences]."""
    return tuple(flow.realize(own) for flow, own in zip(game.team.flows, weights, strict=True))
