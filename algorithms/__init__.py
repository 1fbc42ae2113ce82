"""How a game is solved, and what can be done with the solution."""

from algorithms.constrained.given import ConvexConstraint, LinearConstraints
from algorithms.context import Context, Unsupported
from algorithms.play import evaluate, sample
from algorithms.problem import Problem
from algorithms.response import best_response
from algorithms.run import solve
from algorithms.solution import Solution
from algorithms.solution_file import load_solution, save_solution
from algorithms.strategy import Strategy
from algorithms.verification import verify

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
