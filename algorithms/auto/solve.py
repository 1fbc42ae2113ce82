"""`auto`: the engine, or else the one method that takes the problem."""

from algorithms.auto import constraints, engine
from algorithms.auto.judge import Judge
from algorithms.constraints.multipliers import Ascent
from algorithms.constraints.referee import Referee
from algorithms.constraints.self_play import SelfPlay
from algorithms.generation.start import begin
from algorithms.model.problem import Problem
from algorithms.runtime.context import Context, Unsupported

_MOST_ITERATIONS = 10**7


def auto(problem: Problem, context: Context, concept: str) -> None:
    two_players = len(problem.game.players) == 2
    if concept == "tme" and not two_players:
        if problem.constrained:
            raise Unsupported("constraints on a team are supported for tmecor only")
        with context.clock.paused():
            from algorithms.auto.tme import solve as tme
        tme.solve(problem, context)
    elif problem.convex:
        if not two_players:
            raise Unsupported("a game with a team takes only linear constraints")
        context.details["method"] = "ccfr"
        SelfPlay(Referee(problem, context), "cfr-plus", Ascent()).run(_MOST_ITERATIONS)
    elif problem.constrained:
        constraints.solve(problem, context)
    else:
        game = begin(problem, context, presolve=problem.game.tree is not None)
        engine.run(game, context, Judge(problem.spread))
