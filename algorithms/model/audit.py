"""The report on constraints in a solution's `details`, and the means to check it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from algorithms.model.problem import Problem
from algorithms.model.strategy import Strategy
from games.arrays import Floats, frozen, offsets
from games.constraints import Constraint
from games.errors import InputError
from games.formats.constraint_file import parse_constraint

Row = dict[str, Any]


def table(
    problem: Problem,
    team: Strategy | None,
    opponent: Strategy | None,
    multipliers: Mapping[str, float],
) -> list[Row]:
    """Return a report row for each constraint. Those that the user gave include their terms."""
    rows = []
    given = {constraint.name for constraint in problem.given}
    seats = {constraint.name: constraint.player for constraint in problem.convex}
    for restriction, strategy in zip(problem.restrictions, (team, opponent), strict=True):
        values: list[Any] = [None] * len(restriction.names)
        if strategy is not None and restriction:
            plan = marginals(strategy)
            convex = restriction.excess(plan)[len(restriction.inequalities.bounds) :]
            values = np.r_[restriction.matrix @ plan, convex].tolist()
        functions = (Constraint(c.name, (), at_most=0.0) for c in restriction.convex)
        for constraint, value in zip((*restriction.linear, *functions), values, strict=True):
            name, terms, low, high = constraint
            slack = None if value is None else min(value - low, high - value)
            row = {
                "name": name,
                "value": value,
                "slack": slack,
                "multiplier": multipliers.get(name),
            }
            row |= {k: b for k, b in (("at_least", low), ("at_most", high)) if math.isfinite(b)}
            row |= {"function_of": seats[name]} if name in seats else {}
            rows.append(row | {"terms": [t._asdict() for t in terms]} if name in given else row)
    return rows


def violation(problem: Problem, team: Strategy | None, opponent: Strategy | None) -> float | None:
    """Return the strategies' largest constraint violation, or None if none can be measured."""
    worst = [
        float(restriction.excess(marginals(strategy)).max(initial=0.0))
        for restriction, strategy in zip(problem.restrictions, (team, opponent), strict=True)
        if restriction and strategy is not None
    ]
    return max(worst, default=None)


def stated_constraints(details: Mapping[str, Any]) -> list[Constraint]:
    """Return the user's linear constraints, as a solution's `details` record them."""
    keys = ("name", "terms", "at_least", "at_most")
    return [
        parse_constraint({key: row[key] for key in keys if key in row}, number)
        for number, row in enumerate(_rows(details), 1)
        if row.get("terms")
    ]


def lagrangian_problem(problem: Problem, details: Mapping[str, Any]) -> Problem | None:
    """Return the Lagrangian relaxation of the opponents' constraints, at the recorded multipliers.

    Whatever the multipliers, what a strategy guarantees there it also guarantees against
    opponents who keep their constraints. None if any of those is a convex function.
    """
    restriction = problem.restrictions[1]
    seats = [player + 1 for player in problem.opponents]
    if restriction.convex or any(row.get("function_of") in seats for row in _rows(details)):
        return None
    if not restriction:
        return problem
    prices = {str(row.get("name")): row.get("multiplier") or 0.0 for row in _rows(details)}
    least = details.get("least_violation", {})
    allowance: Any = least.get(restriction.seats, 0.0) if isinstance(least, dict) else None
    if not all(
        isinstance(n, int | float) and abs(n) < 1e100 for n in (allowance, *prices.values())
    ):
        raise InputError("the solution's multipliers and least violation must be finite numbers")
    rows = restriction.inequalities
    signed = np.array([prices.get(name, 0.0) for name in restriction.names])[rows.owner]
    multipliers = np.maximum(rows.sign * signed, 0.0)
    cost = restriction.penalty(multipliers)
    cost[0] -= max(allowance, 0.0) * multipliers.max(initial=0.0)  # if they were relaxed
    paid = np.flatnonzero(cost)
    return with_leaves(problem, leaf_sequences(problem, problem.opponents, paid), cost[paid])


def has_multipliers(problem: Problem, details: Mapping[str, Any]) -> bool:
    """Whether `details` gives a multiplier for any of the team's constraints."""
    names = set(problem.restrictions[0].names)
    return any(r.get("name") in names and r.get("multiplier") is not None for r in _rows(details))


def has_functions(details: Mapping[str, Any]) -> bool:
    """Whether a constraint in `details` was a Python function, which no file holds."""
    return any("function_of" in row for row in _rows(details))


def marginals(strategy: Strategy) -> Floats:
    """Return each member's realization plan, averaged over the lottery, in one vector."""
    return np.concatenate([strategy.probabilities @ plans for plans in strategy.plans])


def rounding(problem: Problem) -> float:
    """Return the floating-point error to allow in a constraint violation."""
    matrices = (restriction.matrix for restriction in problem.restrictions)
    return 1e-9 + 1e-13 * max(
        float(abs(matrix).sum(axis=1).max(initial=0.0)) for matrix in matrices
    )


def leaf_sequences(problem: Problem, side: tuple[int, ...], entries: np.ndarray) -> np.ndarray:
    """Return artificial leaves [players, entries], each reached by one sequence of `side`.

    `entries` are positions in the members' concatenated plans. Every other player has the empty
    sequence.
    """
    starts = offsets([flow.edges for flow in problem.flows(side)])
    member = np.searchsorted(starts, entries, side="right") - 1
    sequences = np.zeros((len(problem.game.players), len(entries)), np.int32)
    sequences[np.array(side)[member], np.arange(len(entries))] = entries - starts[member]
    return sequences


def with_leaves(problem: Problem, sequences: np.ndarray, payoff: Floats) -> Problem:
    """Return an unconstrained problem with extra leaves, at `sequences` and worth `payoff`."""
    game = problem.game
    # The leaves are no longer exclusive. One worth 0 keeps solvers from shifting the payoffs.
    sequences, payoff = np.pad(sequences, ((0, 0), (0, 1))), np.r_[payoff, 0.0]
    extended = replace(
        game,
        sequences=frozen(np.hstack((game.sequences, sequences))),
        chance=frozen(np.r_[game.chance, np.ones(len(payoff))], np.float64),
        payoffs=frozen(np.pad(game.payoffs, ((0, 0), (0, len(payoff)))), np.float64),
        tree=None,
        constraints=(),
    )
    payoff = frozen(np.r_[problem.payoff, payoff], np.float64)
    return Problem(extended, problem.team, problem.opponents, payoff)


def _rows(details: Mapping[str, Any]) -> list[Row]:
    rows = details.get("constraints", [])
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError("the solution's constraints must be a list of objects")
    return rows
