"""How a game is solved."""

from algorithms.run import solve
from algorithms.solution import Solution
from algorithms.strategy import Strategy

__all__ = ["Solution", "Strategy", "solve"]
