"""What a method of the portfolio is given, and what it returns.

All work here is counted, in the nominal seconds of `algorithms.numerics.costs`.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.oracles.exact.arrangement import arrangements
from algorithms.oracles.exact.subset.oracle import SubsetOracle
from algorithms.oracles.exact.subset.program import Tables
from algorithms.oracles.heuristic.local_search import LocalSearch
from algorithms.oracles.portfolio.table import Selection
from algorithms.runtime.context import Context
from games.arrays import Floats


class Workspace:
    """The team, the run, and the structures that several of the team's methods share."""

    def __init__(self, side: Side, context: Context, selection: Selection) -> None:
        self.side, self.context, self.selection = side, context, selection
        self.programs = arrangements(side, selection.reorder)
        self.program = self.programs[0]  # the subset program, in its cheapest order

    @cached_property
    def local_search(self) -> LocalSearch:
        """The members' alternating best responses."""
        return LocalSearch(self.side, self.context.pool, self.context.rng)

    @cached_property
    def subset(self) -> SubsetOracle:
        """The subset program, in pieces that fit the memory and the workers."""
        return SubsetOracle(self.side, self.context, self.program)

    @property
    def subset_work(self) -> float:
        """The work of a call of the subset program; infinite if it is off or cannot fit."""
        return self.subset.work if "subset" in self.selection.methods else math.inf


class Attempt(NamedTuple):
    """What one run of a method found."""

    work: float  # that it did; more than 0, or the method would be chosen for ever
    plans: Sequence[JointPlan] = ()  # pure, and best first
    bound: float = math.inf  # proven: no joint plan earns more. A heuristic leaves it infinite
    finished: bool = False  # an exact method has beaten the target, or proven all that it can
    tables: Tables | None = None  # a prescription for every belief, if the query wants tables


class Query:
    """The search for a joint plan that earns more than `target` of `objective` [terms].

    A target of minus infinity asks for the best plan. Where plans are rows over the sequences of
    all members, the members' sequences stand end to end.
    """

    wants_tables = False  # whether a prescription for every belief is of more use than one plan

    def __init__(self, side: Side, objective: Floats, target: float = -math.inf) -> None:
        self.side, self.objective, self.target = side, objective, target
        self.plans: list[JointPlan] = []  # all that the methods have returned, in order
        self.bound = math.inf  # the least that a method has proven
        self.proven_by = ""  # that method's name
        self.finished = False  # whether an exact method has finished
        self.spent: dict[str, float] = defaultdict(float)  # each heuristic's work on this query
        self.best_found = -math.inf  # the most that a method's plan earns

    @property
    def value(self) -> float:
        """The most that a known reply earns."""
        return self.best_found

    @property
    def is_open(self) -> bool:
        """Whether the target has been neither beaten nor proven out of reach."""
        return not self.finished and self.value <= self.target < self.bound

    def samples(self) -> Floats:
        """Return good plans [plans, sequences] to start a search from, the best known first."""
        return self.frequencies()[None]

    def frequencies(self) -> Floats:
        """Return how often [sequences] the team now plays each action."""
        return np.concatenate([flow.uniform() for flow in self.side.flows])

    def accept(self, attempt: Attempt) -> float:
        """Keep the plans of `attempt`, and return the work of doing so."""
        self.plans += attempt.plans
        return 0.0


class Method(Protocol):
    """One way to answer queries for a team. It is built once, from the team's `Workspace`."""

    def __init__(self, workspace: Workspace) -> None: ...

    def estimate(self, query: Query, spent: float) -> float:
        """Return the work that it expects to need for an answer, or infinity to stand aside.

        `spent` is its work so far that has given no answer: on this query for a heuristic, and
        on recent queries too for an exact method. The estimate must grow with it.
        """

    def run(self, query: Query, budget: float) -> Attempt:
        """Search for about `budget` of work at most, which is no less than its estimate."""
