"""A side's exact best response to the other's strategy."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from algorithms.model.problem import Problem
from algorithms.model.strategy import JointPlan, Strategy
from algorithms.running.context import Context
from games.arrays import totals

if TYPE_CHECKING:
    from algorithms.model.terms import Side

_CLOSE = 1e-9  # in the term game's units


class Response(NamedTuple):
    value: float  # the team's payoff; proven, in that no response does better for the responder
    strategy: Strategy  # one pure joint plan


def best_response(problem: Problem, strategy: Strategy, context: Context | None = None) -> Response:
    """The other side's best reply to `strategy`, coordinated if it has several members.

    So `value` is a lower bound given the team's strategy, and an upper bound given the opponents'.
    For several members this is a search, which `context` can stop. Constraints are not applied.
    """
    if strategy.players == problem.team:
        value, reply = best_response(problem.swapped(), strategy, context)
        return Response(-value, reply)
    if len(problem.team) > 1:
        return _searched(problem, strategy, context or Context(gap=0.0))
    game, (flow,) = problem.game, problem.flows(problem.team)
    gain = problem.weights * strategy.reach(game)
    value, plan = flow.best_response(totals(game.sequences[problem.team[0]], gain, flow.edges))
    return Response(value, Strategy.independent(problem.team, [plan]))


def _searched(problem: Problem, opponent: Strategy, context: Context) -> Response:
    from algorithms.model.terms import TermGame
    from algorithms.response.layered import exact_oracle

    game = TermGame.of(problem)
    entries = zip(opponent.probabilities, joint_plans(game.opponent, opponent), strict=True)
    objective = game.payoff @ sum(share * game.opponent.reach(plan) for share, plan in entries)

    def earned(plan: JointPlan) -> float:
        return float(objective @ game.team.reach(plan))

    oracle, bound = exact_oracle(game.team, context), math.inf
    best = tuple(flow.best_response(np.zeros(flow.edges))[1] for flow in game.team.flows)
    while bound > (target := earned(best) + _CLOSE):
        context.check()
        pricing = oracle.price(objective, target)
        best, bound = max([best, *pricing.columns], key=earned), min(bound, pricing.bound)
        if earned(best) <= target and math.isfinite(pricing.bound):
            context.check()  # else the bound is as tight as the oracle can make it
            break
    return Response(game.value(max(bound, earned(best))), game.team.strategy([1.0], [best]))


def joint_plans(side: "Side", strategy: Strategy) -> list[JointPlan]:
    """The entries of `strategy` without their forced moves: the inverse of `side.strategy`."""
    kept = (np.unique(reduced, return_index=True)[1] for reduced in side.reduced)
    plans = (np.take(own, index, axis=1) for own, index in zip(strategy.plans, kept, strict=True))
    return list(zip(*plans, strict=True))
