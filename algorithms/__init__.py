"""How a game is solved, and what can be done with the solution."""

from algorithms.constrained.given import ConvexConstraint, LinearConstraints
from algorithms.problem import Problem
from algorithms.response import best_response
from algorithms.run import solve
from algorithms.running.context import Context, Unsupported
from algorithms.solutions.file import load_solution, save_solution
from algorithms.solutions.play import evaluate, sample
from algorithms.solutions.solution import Solution
from algorithms.solutions.verification import verify
from algorithms.strategy import Strategy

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
