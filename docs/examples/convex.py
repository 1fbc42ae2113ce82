"""Play Kuhn poker as well as possible while staying close to uniform play."""

import numpy as np

import teamgames

game = teamgames.load("kuhn:players=2")
uniform = game.players[0].flow.uniform()


def distance(plan: np.ndarray) -> tuple[float, np.ndarray]:
    """The squared distance less its bound, and the gradient."""
    return np.sum((plan - uniform) ** 2) - 0.25, 2 * (plan - uniform)


near = teamgames.ConvexConstraint(1, distance, "near uniform")
solution = teamgames.solve(game, constraints=near, gap=1e-3)
print(solution.status, solution.lower, solution.upper)
