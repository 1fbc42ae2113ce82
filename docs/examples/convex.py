"""Play Kuhn poker as well as possible while staying close to uniform play."""

import numpy as np

from algorithms import ConvexConstraint, solve
from games import load

game = load("kuhn:players=2")
uniform = game.players[0].flow.uniform()


def distance(plan: np.ndarray) -> tuple[float, np.ndarray]:
    """The squared distance less its bound, and the gradient."""
    return np.sum((plan - uniform) ** 2) - 0.25, 2 * (plan - uniform)


solution = solve(game, constraints=ConvexConstraint(1, distance, "near uniform"), gap=1e-3)
print(solution.status, solution.lower, solution.upper)
