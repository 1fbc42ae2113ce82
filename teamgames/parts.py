"""The parts of a column-generation solver for the TMECor, to be mixed with the user's own.

They are thin and check their input, so that the code behind them is free to change.
"""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from algorithms.baselines.catalog.options import SOLVER
from algorithms.baselines.oracles import OracleChoice
from algorithms.generation import loop, seeding, start
from algorithms.generation.loop import Restricted
from algorithms.generation.masters import dag, normal_form, two_sided
from algorithms.model.problem import Problem
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side, TermGame
from algorithms.oracles import pricing
from algorithms.oracles.heuristic import layered
from algorithms.oracles.portfolio import oracle as exact
from algorithms.oracles.pricing import Pricing
from algorithms.runtime.context import Context, Unsupported
from games.errors import InputError, unknown
from teamgames._checks import checked_objective, checked_plans

__all__ = [
    "DagMaster",
    "ExactOracle",
    "HeuristicOracle",
    "Master",
    "MipOracle",
    "NormalFormMaster",
    "Oracle",
    "Pricing",
    "Restricted",
    "Side",
    "TermGame",
    "TwoSidedMaster",
    "generate",
    "random_plan",
    "reduce",
    "self_play",
]

_FORMULATIONS = ("pure", "random", "2random", "cmb")  # exact for any objective


class Master(Protocol):
    """A master problem: the game in which the team may use only the joint plans given so far."""

    def add(self, plans: Sequence[JointPlan], /) -> bool:
        """Add columns to the restricted game.

        Args:
            plans: Joint plans of the team, each with a realization plan for every member.

        Returns:
            Whether solving again can give a better value.
        """

    def solve(self) -> Restricted:
        """Solve the restricted game.

        Returns:
            Its equilibrium, with what the team's strategy guarantees in scaled payoff.
        """


class Oracle(Protocol):
    """A best-response oracle for one side. It is built once in a run, and called many times."""

    def price(self, objective: np.ndarray, target: float, /) -> Pricing[JointPlan]:
        """Look for joint plans that earn more than a target.

        Args:
            objective: The payoff of each of the side's terms [terms].
            target: The value to beat.

        Returns:
            The plans found, and a proven bound on what any plan earns, which may be infinite.
        """


def reduce(problem: Problem, context: Context, *, presolve: bool = False) -> TermGame:
    """Reduce a problem to the form that the other parts take.

    It also reports uniform play to `context`, so that a run stopped at any point has bounds.

    Args:
        problem: The game and its two sides.
        context: The run.
        presolve: Whether to remove dominated actions first.

    Returns:
        The game without forced moves, as a sparse payoff matrix between the sides' terms.

    Raises:
        Unsupported: The game has no tree, or the problem has constraints.
    """
    if problem.game.tree is None:
        raise Unsupported(f"the parts need a game tree, and {problem.game.name} has none")
    if problem.constrained:
        raise Unsupported("the parts do not handle constraints")
    return start.begin(problem, context, presolve=presolve)


def random_plan(side: Side, context: Context) -> JointPlan:
    """Draw a pure joint plan, with each action chosen uniformly.

    Args:
        side: The team or the opponent of a `TermGame`.
        context: The run, whose random generator is used.

    Returns:
        A pure realization plan for each member.
    """
    return pricing.random_plan(side, context.rng)


def self_play(game: TermGame, context: Context, iterations: int) -> list[JointPlan]:
    """Make seed columns by CFR+ self-play (Farina et al. 2021).

    Args:
        game: The result of `reduce`.
        context: The run.
        iterations: The number of CFR+ iterations.

    Returns:
        A pure joint plan of the team from each iteration.

    Raises:
        InputError: `iterations` is negative.
    """
    if iterations < 0:
        raise InputError(f"iterations must be 0 or more, not {iterations}")
    return seeding.self_play_plans(game, context, iterations) if iterations else []


def generate(game: TermGame, context: Context, master: Master, oracle: Oracle) -> None:
    """Run column generation, and report both bounds to `context`, until the run ends.

    It returns, with the gap open, only if the oracle finds nothing new and proves too little.

    Args:
        game: The result of `reduce`.
        context: The run.
        master: Solves the game restricted to the plans found so far.
        oracle: Finds the team's responses to the master's opponent.

    Raises:
        InputError: `oracle` has no method `price`, or that returns anything but a `Pricing` of
            valid joint plans.
    """
    loop.generate(game, context, master, _Checked(game.team, oracle))


class _Master:
    """The input checks and phase timing that the public masters share."""

    def __init__(self, game: TermGame, context: Context) -> None:
        if game.opponent.members > 1:
            raise Unsupported(f"{type(self).__name__} needs a single opponent, not a team")
        self._game, self._context, self._empty = game, context, True
        with context.phase("master"):
            self._inner = self._build(game, context)

    def add(self, plans: Sequence[JointPlan]) -> bool:
        """Add columns to the restricted game.

        Args:
            plans: Joint plans of the team, each with a realization plan for every member.

        Returns:
            Whether solving again can give a better value.

        Raises:
            InputError: One of them is not a joint plan of the team.
        """
        if not (plans := checked_plans(self._game.team, plans)):
            return False
        self._empty = False
        with self._context.phase("master"):
            return self._inner.add(plans)

    def solve(self) -> Restricted:
        """Solve the restricted game, after adding a random plan if it has none yet.

        Returns:
            Its equilibrium, with what the team's strategy guarantees in scaled payoff.
        """
        if self._empty:
            self.add([random_plan(self._game.team, self._context)])
        with self._context.phase("master"):
            return self._inner.solve()

    def _build(self, game: TermGame, context: Context) -> Master:
        raise NotImplementedError


class NormalFormMaster(_Master):
    """A master LP with one weight for each joint plan (Farina et al. 2021).

    Args:
        game: The result of `reduce`.
        context: The run.

    Raises:
        Unsupported: The opponent is a team.
    """

    def _build(self, game: TermGame, context: Context) -> Master:
        return normal_form.NormalFormMaster(game, context)


class TwoSidedMaster(_Master):
    """A master LP that fixes the partners' part of each plan and optimises the last member's.

    Args:
        game: The result of `reduce`.
        context: The run.

    Raises:
        Unsupported: The opponent is a team.
    """

    def _build(self, game: TermGame, context: Context) -> Master:
        return two_sided.TwoSidedMaster(game, context)


class DagMaster(_Master):
    """A master LP on the belief DAG, where plans recombine (Zhang, An and Zeng 2024).

    Args:
        game: The result of `reduce`.
        context: The run.

    Raises:
        Unsupported: The opponent is a team.
    """

    def _build(self, game: TermGame, context: Context) -> Master:
        return dag.DagMaster(game, context)


class _Oracle:
    """The input checks and phase timing that the public oracles share."""

    def __init__(self, side: Side, context: Context, inner: Oracle) -> None:
        self._side, self._context, self._inner = side, context, inner

    def price(self, objective: ArrayLike, target: float = -math.inf) -> Pricing[JointPlan]:
        """Look for joint plans that earn more than a target.

        Args:
            objective: The payoff of each of the side's terms [terms].
            target: The value to beat. By default any plan beats it.

        Returns:
            The plans found, and a proven bound on what any plan earns, which may be infinite.

        Raises:
            InputError: `objective` has the wrong shape, or is not finite.
        """
        gains = checked_objective(self._side, objective)
        most = 1 + float(np.abs(gains).sum())  # the searches need a finite target
        with self._context.phase("pricing"):
            return self._inner.price(gains, float(np.clip(target, -most, most)))


class ExactOracle(_Oracle):
    """The oracle of `auto`: it finds a plan that beats the target, or proves that none does.

    Args:
        side: The side that responds: the team or the opponent of a `TermGame`.
        context: The run, whose limits may end a search early.
    """

    def __init__(self, side: Side, context: Context) -> None:
        with context.phase("pricing"):
            super().__init__(side, context, exact.ExactOracle(side, context))


class MipOracle(_Oracle):
    """An oracle that solves one of the papers' mixed-integer programs for a best response.

    Args:
        side: The side that responds: the team or the opponent of a `TermGame`.
        context: The run.
        formulation: `"pure"`, `"random"`, `"2random"` or `"cmb"`.
        solver: `"highs"`, `"scip"`, or `"gurobi"`, which needs the extra of that name.

    Raises:
        InputError: The formulation or the solver is unknown.
    """

    def __init__(
        self, side: Side, context: Context, formulation: str = "pure", *, solver: str = "highs"
    ) -> None:
        if formulation not in _FORMULATIONS:
            raise unknown("formulation", formulation, _FORMULATIONS)
        choice = OracleChoice(formulation, solver=SOLVER.parse(solver, "MipOracle"))
        with context.phase("pricing"):
            super().__init__(side, context, choice.build(side, context))


class HeuristicOracle(_Oracle):
    """An oracle that searches locally from the plans it found before, and proves no bound.

    Args:
        side: The side that responds: the team or the opponent of a `TermGame`.
        context: The run.
        fallback: An oracle to call when the search finds no plan that beats the target.

    Raises:
        InputError: `fallback` has no method `price`.
    """

    def __init__(self, side: Side, context: Context, fallback: Oracle | None = None) -> None:
        last = _GivesUp() if fallback is None else _Checked(side, fallback)
        with context.phase("pricing"):
            super().__init__(side, context, layered.LayeredOracle(side, context, last))


class _GivesUp:
    """The fallback when there is none: an oracle that finds no plan and proves no bound."""

    def price(self, objective: np.ndarray, target: float) -> Pricing[JointPlan]:
        return Pricing([])


class _Checked:
    """A wrapper that checks the results of an oracle, which may be the user's."""

    def __init__(self, side: Side, oracle: Oracle) -> None:
        if not callable(getattr(oracle, "price", None)):
            raise InputError("an oracle must be an object with a method price(objective, target)")
        self._side, self._oracle = side, oracle

    def price(self, objective: np.ndarray, target: float) -> Pricing[JointPlan]:
        found = self._oracle.price(objective, target)
        if isinstance(self._oracle, _Oracle):
            return found
        if not isinstance(found, Pricing):
            raise InputError(f"price() must return a Pricing, not a {type(found).__name__}")
        return Pricing(checked_plans(self._side, found.columns), float(found.bound))
