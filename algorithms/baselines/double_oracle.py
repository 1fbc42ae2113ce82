"""The double oracle of McMahan, Gordon and Blum 2003, for a game given by its oracles.

Each iteration solves the restricted game, and adds each side's best response to the other's
equilibrium mixture. No plan is ever dropped.
"""

from algorithms.generation.oracle_games.restricted import Request, RestrictedGame
from algorithms.model.oracle_games import OracleProblem
from algorithms.model.problem import Problem
from algorithms.runtime.context import Context, Unsupported

_CHECKPOINT = "double-oracle"


def double_oracle(problem: Problem, context: Context) -> None:
    """Run the textbook double oracle."""
    if not isinstance(problem, OracleProblem):
        raise Unsupported(
            f"double-oracle needs a game given by its oracles, and {problem.game.name} is not one"
        )
    game = RestrictedGame(problem.game, context, context.restore(_CHECKPOINT))
    while True:
        context.checkpoint(_CHECKPOINT, lambda: game.table)
        mixtures, size = game.solve(), game.table.matrix.shape
        game.search([Request(side, own, exact=True) for side, own in enumerate(mixtures)], most=1)
        game.note_unproven(mixtures)
        context.report()
        if game.table.matrix.shape == size:
            raise game.stalled()
