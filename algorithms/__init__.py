"""How a game is solved, and what can be done with the solution."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from algorithms.model.given import ConvexConstraint, LinearConstraints
from algorithms.model.problem import Problem
from algorithms.model.solution import Solution
from algorithms.model.strategy import Strategy
from algorithms.oracles.best_response import best_response
from algorithms.run import solve
from algorithms.runtime.context import Context, Unsupported
from algorithms.solutions.file import load_solution, save_solution
from algorithms.solutions.strategies import evaluate, sample
from algorithms.solutions.verification import verify

if TYPE_CHECKING:
    from algorithms.analysis.collusion.values import collusion
    from algorithms.analysis.compression.compress import compress
    from algorithms.analysis.evaluation import assess
    from algorithms.analysis.exchange.openspiel import from_openspiel, to_openspiel
    from algorithms.analysis.exchange.table import load_table, save_table
    from algorithms.analysis.presentation.explanation import explain
    from algorithms.analysis.refinement import refine

# Imported on first use, since they bring in pandas and the solvers.
_ANALYSIS = {
    "assess": "evaluation",
    "collusion": "collusion.values",
    "compress": "compression.compress",
    "explain": "presentation.explanation",
    "from_openspiel": "exchange.openspiel",
    "load_table": "exchange.table",
    "refine": "refinement",
    "save_table": "exchange.table",
    "to_openspiel": "exchange.openspiel",
}

__all__ = [
    "Context",
    "ConvexConstraint",
    "LinearConstraints",
    "Problem",
    "Solution",
    "Strategy",
    "Unsupported",
    "assess",
    "best_response",
    "collusion",
    "compress",
    "evaluate",
    "explain",
    "from_openspiel",
    "load_solution",
    "load_table",
    "refine",
    "sample",
    "save_solution",
    "save_table",
    "solve",
    "to_openspiel",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _ANALYSIS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"algorithms.analysis.{_ANALYSIS[name]}"), name)
