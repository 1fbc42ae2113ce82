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
from algorithms.oracles import portfolio as exact
from algorithms.oracles import pricing
from algorithms.oracles.heuristic import layered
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
    """The game in which the team may use only the joint plans that it has been given."""

    def add(self, plans: Sequence[JointPlan], /) -> bool:
        """Let the team play these too, and say whether solving again can do better."""

    def solve(self) -> Restricted: ...


class Oracle(Protocol):
    """A search for a side's joint plans. One is built for a run, and asked many times."""

    def price(self, objective: np.ndarray, target: float, /) -> Pricing[JointPlan]:
        """Plans that earn more than `target` of `objective` [terms], and any proven bound."""


def reduce(problem: Problem, context: Context, *, presolve: bool = False) -> TermGame:
    """The game as the other parts take it. `presolve` first removes dominated actions.

    It also offers uniform play to `context`, so that a run stopped at any point has bounds.
    """
    if problem.game.tree is None:
        raise Unsupported(f"the parts need a game tree, and {problem.game.name} has none")
    if problem.constrained:
        raise Unsupported("the parts do not handle constraints")
    return start.begin(problem, context, presolve=presolve)


def random_plan(side: Side, context: Context) -> JointPlan:
    """A pure joint plan, with each action drawn uniformly."""
    return pricing.random_plan(side, context.rng)


def self_play(game: TermGame, context: Context, iterations: int) -> list[JointPlan]:
    """A pure joint plan of the team from each iteration of CFR+ self-play."""
    if iterations < 0:
        raise InputError(f"iterations must be 0 or more, not {iterations}")
    return seeding.self_play_plans(game, context, iterations) if iterations else []


def generate(game: TermGame, context: Context, master: Master, oracle: Oracle) -> None:
    """Alternate between `master` and `oracle`, and report both bounds, until the run ends.

    It returns, with the gap open, only if the oracle finds nothing new and proves too little.
    """
    loop.generate(game, context, master, _Checked(game.team, oracle))


class _Master:
    def __init__(self, game: TermGame, context: Context) -> None:
        if game.opponent.members > 1:
            raise Unsupported(f"{type(self).__name__} needs a single opponent, not a team")
        self._game, self._context, self._empty = game, context, True
        with context.phase("master"):
            self._inner = self._build(game, context)

    def add(self, plans: Sequence[JointPlan]) -> bool:
        """Let the team play these too, and say whether solving again can do better."""
        if not (plans := checked_plans(self._game.team, plans)):
            return False
        self._empty = False
        with self._context.phase("master"):
            return self._inner.add(plans)

    def solve(self) -> Restricted:
        """An equilibrium of the restricted game. With no plans yet, it takes a random one."""
        if self._empty:
            self.add([random_plan(self._game.team, self._context)])
        with self._context.phase("master"):
            return self._inner.solve()

    def _build(self, game: TermGame, context: Context) -> Master:
        raise NotImplementedError


class NormalFormMaster(_Master):
    """An LP with one weight for each joint plan (Farina et al. 2021)."""

    def _build(self, game: TermGame, context: Context) -> Master:
        return normal_form.NormalFormMaster(game, context)


class TwoSidedMaster(_Master):
    """An LP that keeps the partners' part of each plan, and optimises the last member's afresh."""

    def _build(self, game: TermGame, context: Context) -> Master:
        return two_sided.TwoSidedMaster(game, context)


class DagMaster(_Master):
    """An LP on the belief DAG, where plans recombine (Zhang, An and Zeng 2024)."""

    def _build(self, game: TermGame, context: Context) -> Master:
        return dag.DagMaster(game, context)


class _Oracle:
    def __init__(self, side: Side, context: Context, inner: Oracle) -> None:
        self._side, self._context, self._inner = side, context, inner

    def price(self, objective: ArrayLike, target: float = -math.inf) -> Pricing[JointPlan]:
        """Plans that earn more than `target` of `objective` [terms], and any proven bound."""
        gains = checked_objective(self._side, objective)
        most = 1 + float(np.abs(gains).sum())  # the searches need a finite target
        with self._context.phase("pricing"):
            return self._inner.price(gains, float(np.clip(target, -most, most)))


class ExactOracle(_Oracle):
    """The oracle of `auto`: it finds a plan that beats the target, or proves that none does."""

    def __init__(self, side: Side, context: Context) -> None:
        with context.phase("pricing"):
            super().__init__(side, context, exact.ExactOracle(side, context))


class MipOracle(_Oracle):
    """The papers' best response, by a mixed-integer program."""

    def __init__(
        self, side: Side, context: Context, formulation: str = "pure", *, solver: str = "highs"
    ) -> None:
        if formulation not in _FORMULATIONS:
            raise unknown("formulation", formulation, _FORMULATIONS)
        choice = OracleChoice(formulation, solver=SOLVER.parse(solver, "MipOracle"))
        with context.phase("pricing"):
            super().__init__(side, context, choice.build(side, context))


class HeuristicOracle(_Oracle):
    """Local search from the plans that it found before. It proves nothing.

    When it finds none that beats the target, it asks `fallback`.
    """

    def __init__(self, side: Side, context: Context, fallback: Oracle | None = None) -> None:
        last = _GivesUp() if fallback is None else _Checked(side, fallback)
        with context.phase("pricing"):
            super().__init__(side, context, layered.LayeredOracle(side, context, last))


class _GivesUp:
    def price(self, objective: np.ndarray, target: float) -> Pricing[JointPlan]:
        return Pricing([])


class _Checked:
    """An oracle that may be the user's."""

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
