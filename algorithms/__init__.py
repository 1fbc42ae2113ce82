"""How a game is solved, and what can be done with the solution."""

from algorithms.model.given import ConvexConstraint, LinearConstraints
from algorithms.model.problem import Problem
from algorithms.model.solution import Solution
from algorithms.model.strategy import Strategy
from algorithms.response.best import best_response
from algorithms.run import solve
from algorithms.running.context import Context, Unsupported
from algorithms.strategies.file import load_solution, save_solution
from algorithms.strategies.play import evaluate, sample
from algorithms.strategies.verification import verify

__all__ = [
    "Context",
    "ConvexConstraint",
    "LinearConstraints",
    "Problem",
    "Solution",
    "Strategy",
    "Unsupported",
    "best_response",
    "evaluate",
    "load_solution",
    "sample",
    "save_solution",
    "solve",
    "verify",
]
