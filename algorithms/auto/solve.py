"""`auto`: the engine, or else the one method that takes the problem."""

from typing import Any

from algorithms.auto import constraints, double_oracle, engine, matrix
from algorithms.auto.settings import Settings
from algorithms.auto.strategies import StrategyExtractor
from algorithms.constraints.lagrangian_bounds import LagrangianBounds
from algorithms.constraints.multipliers import Ascent
from algorithms.constraints.self_play import SelfPlay
from algorithms.generation.start import begin
from algorithms.model.oracle_games import OracleProblem
from algorithms.model.problem import Problem
from algorithms.runtime.context import Context, Unsupported
from algorithms.runtime.methods import record

_MOST_ITERATIONS = 10**7  # of constrained CFR


def auto(problem: Problem, context: Context, concept: str, **options: Any) -> None:
    """Solve `problem` for `concept`, with the `Settings` that `options` name."""
    settings, two_players = Settings(**options), len(problem.game.players) == 2
    # A lone player with perfect recall has nothing to coordinate, however much the other forgets.
    alone = len(problem.team) == 1 and problem.game.seats == 2
    if isinstance(problem, OracleProblem):
        double_oracle.solve(problem, context)
    elif concept == "tme" and not alone:
        if problem.constrained:
            raise Unsupported("constraints on a team are supported for tmecor only")
        with context.clock.paused():
            from algorithms.auto.tme import solve as tme
        tme.solve(problem, context, settings)
    elif problem.convex:
        if not two_players:
            raise Unsupported("a game with a team takes only linear constraints")
        context.details["method"] = context.details["master"] = "ccfr"
        with record(context, "ccfr"):
            SelfPlay(LagrangianBounds(problem, context), "cfr-plus", Ascent()).run(_MOST_ITERATIONS)
    elif problem.constrained:
        constraints.solve(problem, context, settings)
    elif problem.matrix and settings == Settings():  # the settings are the engine's
        matrix.solve(problem, problem.matrix, context)
    else:
        presolve = settings.presolve and problem.game.has_tree
        game = begin(problem, context, presolve=presolve)
        extractor = StrategyExtractor(game, context, problem.spread)
        engine.run(game, context, settings, extractor, context.restore(engine.CHECKPOINT))
