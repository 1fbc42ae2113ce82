"""What the team can earn against a given strategy, worked out only as far as a claim needs."""

import math
from typing import NamedTuple

import numpy as np

from algorithms.model.problem import Problem
from algorithms.model.strategy import JointPlan, Strategy
from algorithms.response.best import best_response
from algorithms.running.context import Context
from games.arrays import totals


class Reply(NamedTuple):
    """The two are equal but for rounding, unless the search was a MIP or could stop early."""

    bound: float  # proven: no joint plan earns more
    earned: float  # by `strategy`; -inf if there is none
    strategy: Strategy | None


def best_reply(
    problem: Problem, opponent: Strategy, context: Context, enough: float = -math.inf
) -> Reply:
    """The team's best response to `opponent`, or only a bound if that is `enough` or less."""
    if len(problem.team) == 1:
        value, strategy = best_response(problem, opponent)
        return Reply(value, value, strategy)
    from algorithms.model.terms import Side
    from algorithms.response.layered import exact_oracle

    game, shift = problem.game, problem.shift
    side, leaf_term = Side.of(game, problem.team)
    gains = (problem.payoff - shift) * game.chance * opponent.reach(game)
    gains = totals(leaf_term, gains, side.terms)
    scale = 2.0 ** math.frexp(np.abs(gains).max(initial=0.0))[1]
    objective, noise = gains / scale, problem.rounding / scale / 4
    target = max((enough - shift) / scale, -1 - float(np.abs(objective).sum()))
    oracle, bound, earned = exact_oracle(side, context), math.inf, -math.inf
    best: JointPlan | None = None
    while True:
        context.check()
        pricing = oracle.price(objective, target)
        bound = min(bound, pricing.bound)
        for plan in pricing.columns:
            if (value := float(objective @ side.reach(plan))) > earned:
                best, earned = plan, value
        if bound <= max(target, earned) + noise:
            break
        if earned <= target:
            context.check()  # else the bound is as tight as the oracle can make it
            break
        target = earned + noise
    found = None if best is None else side.strategy([1.0], [best])
    return Reply(max(bound, earned) * scale + shift, earned * scale + shift, found)
