"""Pricing by mixed-integer programming: any formulation, on either solver."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.numerics.lp.mip import Outcome, Program, maximise
from algorithms.numerics.lp.mip_highs import Relaxation
from algorithms.oracles.exact.mips.formulations import Formulation
from algorithms.oracles.pricing import Pricing, SemiRandomized
from algorithms.runtime.context import Context, SolverError
from games.arrays import Floats

_NOISE = 1e-6  # a flow below this is a solver's rounding
_TIGHT = 1e-10  # a plan this close to a bound, relative to the largest gain, attains it
_WORTH_SPLITTING = 1500  # columns: each half of a smaller program takes as long as the whole


class _Part(NamedTuple):
    """A formulation's program with some columns fixed: one worker's share of a search."""

    form: int
    columns: np.ndarray
    values: tuple[int, ...]
    objective: Floats
    solver: str
    seconds: float
    presolve: bool | None


class MipOracle:
    """A best-response oracle that solves every one of `forms`, for at most `seconds` a call.

    With `relax` it tries the linear relaxation first, and with `pool` it also returns the worse
    solutions met on the way (Farina et al. 2021, section 6.2). `presolve` switches the solver's
    own presolve on or off, where each formulation would otherwise decide. A program with
    at least `split_columns` columns is divided among the workers.
    """

    def __init__(
        self,
        side: Side,
        forms: Sequence[Formulation],
        context: Context,
        *,
        solver: str = "highs",
        relax: bool = False,
        pool: bool = False,
        seconds: float = math.inf,
        presolve: bool | None = None,
        split_columns: int = _WORTH_SPLITTING,
    ) -> None:
        self._side, self._forms, self._context = side, tuple(forms), context
        self._solver, self._relax, self._pool, self._seconds = solver, relax, pool, seconds
        self._presolve, self._split_columns = presolve, split_columns
        self._relaxations: dict[int, tuple[Program, Relaxation]] = {}

    def price(self, objective: Floats, target: float) -> Pricing[JointPlan]:
        """Return the plans that the solver finds for `objective` [terms], and its proven bound."""
        forms = range(len(self._forms))
        relaxed = [self._relaxed(form, objective) for form in forms] if self._relax else []
        bound = min((outcome.bound for outcome in relaxed), default=math.inf)
        found = {
            form: outcome
            for form, outcome in enumerate(relaxed)
            if bound <= target or self._attains(form, outcome, objective)
        }
        left = [form for form in forms if form not in found]
        if self._relax:
            self._count("relaxation_sufficed", len(found))
        self._count("mip_solves", len(left))
        found |= self._search(left, objective)
        plans = [
            self._plan(form, solution)
            for form in forms
            for solution in found[form].solutions[: None if self._pool else 1]
        ]
        # Some plan is always feasible, so a solver that finds none has proven nothing.
        bound = min([bound, *(o.bound for o in found.values() if o.bound > -math.inf)])
        values = [float(objective @ self._side.reach(plan)) for plan in plans]
        failure = next((outcome.failure for outcome in found.values() if outcome.failure), "")
        # With its seconds capped, the caller is ready for an answer that proves nothing.
        if failure and math.isinf(self._seconds) and max([target, *values]) <= target < bound:
            raise SolverError(failure)
        return Pricing(plans, max([bound, *values]))

    def _relaxed(self, form: int, objective: Floats) -> Outcome:
        program, cost = self._forms[form].pose(objective)
        if form not in self._relaxations or self._relaxations[form][0] is not program:
            self._relaxations[form] = program, Relaxation(program)
        return self._relaxations[form][1].maximise(cost, self._context)

    def _attains(self, form: int, relaxed: Outcome, objective: Floats) -> bool:
        needed = relaxed.bound - _TIGHT * np.abs(objective).max()
        plans = (self._plan(form, vertex) for vertex in relaxed.solutions)
        return any(objective @ self._side.reach(plan) >= needed for plan in plans)

    def _search(self, forms: list[int], objective: Floats) -> dict[int, Outcome]:
        """Solve the MIPs here or, with several workers, in parts that together cover them."""
        context = self._context
        settings = self._solver, min(self._seconds, context.seconds_left), self._presolve
        depth = max(1, context.pool.workers // max(1, len(forms))).bit_length() - 1
        parts = []
        for form in forms:
            large = depth and self._forms[form].pose(objective)[0].columns >= self._split_columns
            columns = self._first_choices(self._forms[form])[: depth if large else 0]
            for values in itertools.product((0, 1), repeat=len(columns)):
                parts.append(_Part(form, columns, values, objective, *settings))
        if context.pool.workers == 1 or len(parts) < 2 or context.reason_to_stop():
            outcomes = [_solve(self._forms, part, context) for part in parts]
        else:
            outcomes = context.pool.map(_solve, self._forms, parts)
        return {
            form: _merged(
                [
                    outcome
                    for part, outcome in zip(parts, outcomes, strict=True)
                    if part.form == form
                ],
                self._forms[form].pose(objective)[1],
            )
            for form in forms
        }

    def _first_choices(self, form: Formulation) -> np.ndarray:
        """Columns to branch on: the first action at each of a pure member's opening decisions."""
        member = self._side.members - 1 if form.free == 0 else 0
        flow = self._side.flows[member]
        return form.plans[member][flow.first_edge[:-1][flow.link_edge == 0]]

    def _plan(self, form: int, solution: Floats) -> JointPlan:
        """The joint plan in `solution`, rid of the solver's tolerances."""
        free, plans = self._forms[form].free, []
        for member, flow in enumerate(self._side.flows):
            played = solution[self._forms[form].plans[member]]
            played[played < _NOISE] = 0.0
            plans.append(flow.realize(played) if member == free else flow.best_response(played)[1])
        return tuple(plans) if free is None else SemiRandomized.of(plans, free)

    def _count(self, name: str, more: int) -> None:
        self._context.details[name] = self._context.details.get(name, 0) + more


def _solve(forms: tuple[Formulation, ...], part: _Part, context: Context | None = None) -> Outcome:
    program, cost = forms[part.form].pose(part.objective)
    program = program.fixed(part.columns, part.values)
    if part.presolve is not None:
        program = replace(program, presolve=part.presolve)
    context = context or Context(time_limit=part.seconds)
    return maximise(program, cost, context, part.solver, seconds=part.seconds)


def _merged(parts: list[Outcome], cost: Floats) -> Outcome:
    solutions = sorted((x for part in parts for x in part.solutions), key=lambda x: -(cost @ x))
    bound, finished = max(part.bound for part in parts), all(part.finished for part in parts)
    return Outcome(solutions, bound, finished, failure=max(part.failure for part in parts))
