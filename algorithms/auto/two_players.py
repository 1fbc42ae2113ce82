"""`auto` for two players: the LP if the game is small, and self-play first if it is not."""

from algorithms.constraints.lp import SMALL, solve_exactly
from algorithms.constraints.multipliers import Ascent
from algorithms.constraints.referee import Referee
from algorithms.constraints.self_play import SelfPlay
from algorithms.model.problem import Problem
from algorithms.running.context import Context

_ROUND = 500  # iterations between forecasts of how many more are needed
_MOST_ITERATIONS = 10**7


def solve(problem: Problem, context: Context) -> None:
    referee = Referee(problem, context)
    size = sum(flow.edges for flow in referee.duel.flows)
    if problem.convex or size > SMALL:
        context.details["method"] = "ccfr" if problem.constrained else "pcfr-plus"
        play = SelfPlay(referee, "cfr-plus" if problem.constrained else "pcfr-plus", Ascent())
        if problem.convex:
            return play.run(_MOST_ITERATIONS)
        # The LP costs roughly as much as two iterations for each sequence. Go on while a gap
        # that falls like 1 / iterations would close sooner than that.
        play.run(context.iterations + _ROUND)
        while context.iterations * (context.upper - context.lower) < 2 * size * context.gap:
            play.run(context.iterations + _ROUND)
    context.details["method"] = "constrained-lp" if problem.constrained else "sequence-lp"
    return solve_exactly(referee)
