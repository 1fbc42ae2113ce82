"""A side's exact best response to the other's strategy."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from algorithms.model.problem import Problem
from algorithms.model.strategy import JointPlan, Strategy
from algorithms.oracles.portfolio.table import Selection
from algorithms.runtime.context import Context
from games.arrays import Bools, Floats, totals

if TYPE_CHECKING:
    from algorithms.model.terms import Side

# Above this, dominated actions go before anything is built: with hidden moves, the public states
# of the whole game can take gigabytes, and those of what is left almost nothing.
_MANY_LEAVES = 10**6


class Response(NamedTuple):
    """A side's best response, and the team's payoff when it is played."""

    value: float  # the team's payoff; proven, in that no response does better for the responder
    strategy: Strategy  # one pure joint plan


def best_response(problem: Problem, strategy: Strategy, context: Context | None = None) -> Response:
    """Return the other side's best reply to `strategy`, coordinated if it has several members.

    Args:
        problem: The game and its sides. Constraints are not applied.
        strategy: A strategy of either side.
        context: A run whose limits can stop the search, which several members need.

    Returns:
        The team's payoff and the reply. So the value is a lower bound given the team's strategy,
        and an upper bound given the opponents'.
    """
    if strategy.players == problem.team:
        value, reply = best_response(problem.swapped(), strategy, context)
        return Response(-value, reply)
    best = best_reply(problem, strategy, context or Context(gap=0.0))
    assert best.strategy, "nothing less than the best reply was enough"
    return Response(best.bound, best.strategy)


class Reply(NamedTuple):
    """A team's reply, and a bound on all others. They meet unless the search could stop early."""

    bound: float  # proven: no joint plan earns more
    earned: float  # by `strategy`; -inf if there is none
    strategy: Strategy | None


def best_reply(
    problem: Problem,
    opponent: Strategy,
    context: Context,
    enough: float = -math.inf,
    enough_if_wide: float = -math.inf,
    selection: Selection | None = None,
) -> Reply:
    """Return the team's best response to `opponent`, or only a bound if that is `enough` or less.

    `enough_if_wide` takes the place of `enough` where proving the best plan is expensive.
    """
    if problem.matrix:
        value, best_action = problem.matrix.best_reply(opponent)
        return Reply(value, value, best_action)
    if len(problem.team) == 1:
        game, (flow,) = problem.game, problem.flows(problem.team)
        gain = problem.weights * opponent.reach(game)
        value, own = flow.best_response(totals(game.sequences[problem.team[0]], gain, flow.edges))
        return Reply(value, value, Strategy.independent(problem.team, [own]))
    from algorithms.model.terms import Side, reached
    from algorithms.oracles.portfolio.oracle import ExactOracle

    game, shift, theirs = problem.game, problem.shift, opponent.reach(problem.game)
    gains = (problem.payoff - shift) * game.chance * theirs
    large = game.leaves > _MANY_LEAVES
    kept = _presolved(problem, theirs, context) if large else None
    side, leaf_term = Side.of(game, problem.team, kept)
    oracle, bound, earned = ExactOracle(side, context, selection), math.inf, -math.inf
    if oracle.portfolio.is_wide:
        enough = max(enough, enough_if_wide)
        if not large and (kept := _presolved(problem, theirs, context)):
            side, leaf_term = Side.of(game, problem.team, kept)
            oracle = ExactOracle(side, context, selection)
    gains = totals(leaf_term, gains[reached(game, kept)] if kept else gains, side.terms)
    scale = 2.0 ** math.frexp(np.abs(gains).max(initial=0.0))[1]
    objective, noise = gains / scale, problem.rounding / scale / 4
    target = max((enough - shift) / scale, -1 - float(np.abs(objective).sum()))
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


def _presolved(problem: Problem, reach: Floats, context: Context) -> list[Bools] | None:
    """The undominated sequences, if the opponents' `reach` [leaves] keeps to them."""
    from algorithms.oracles.dominance import undominated

    if problem.game.tree is None:
        return None
    kept, played = undominated(problem, context), problem.game.sequences[:, reach != 0]
    return kept if all(kept[own][played[own]].all() for own in problem.opponents) else None


def joint_plans(side: "Side", strategy: Strategy) -> list[JointPlan]:
    """The entries of `strategy` without their forced moves: the inverse of `side.strategy`."""
    kept = (np.unique(reduced, return_index=True)[1] for reduced in side.reduced)
    plans = (np.take(own, index, axis=1) for own, index in zip(strategy.plans, kept, strict=True))
    return list(zip(*plans, strict=True))
