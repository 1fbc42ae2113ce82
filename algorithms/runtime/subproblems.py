"""The interface through which an algorithm has another one solve a subproblem."""

from collections.abc import Callable
from typing import Protocol

from algorithms.model.problem import Problem
from algorithms.model.solution import Solution, Step
from algorithms.runtime.limits import Limits


class SolveByName(Protocol):
    """A function that runs a registered algorithm, such as `algorithms.run.solve_by_name`.

    The registry imports the algorithms, so an algorithm cannot import it. It finds this function in
    its `Context` instead.
    """

    def __call__(
        self,
        problem: Problem,
        algorithm: str,
        limits: Limits,
        on_step: Callable[[Step], None] | None = None,
    ) -> Solution:
        """Solve `problem` in a run of its own, with its own limits and recheck."""
