"""Validate a solution's strategies and repair their rounding, before bounds are computed."""

import numpy as np

from algorithms.model.problem import Problem
from algorithms.model.solution import Solution
from algorithms.model.strategy import PURE, Strategy
from games.flow import Flow

_FEASIBLE = 1e-6  # plans are repaired if they are this close, as an LP solver's are
_BLOCK = 500_000  # numbers of a long lottery that are tested at once


class Malformed(ValueError):
    """What was given as a strategy is not one for that side."""

    of_opponent = False


def strategies(problem: Problem, solution: Solution) -> tuple[Strategy | None, Strategy | None]:
    """Return both sides' strategies with rounding repaired, or raise `Malformed`."""
    if solution.lower is not None and solution.team_strategy is None:
        raise Malformed(f"claimed lower {solution.lower:.9g} without a team strategy")
    team = _repaired(problem, problem.team, solution.team_strategy, "team")
    if team and solution.concept == "tme" and len(team.players) > 1 and len(team.probabilities) > 1:
        raise Malformed("the team's strategy is a lottery, but a TME team has no way to draw one")
    try:
        return team, _repaired(problem, problem.opponents, solution.opponent_strategy, "opponent")
    except Malformed as flaw:
        flaw.of_opponent = True
        raise


def _repaired(problem: Problem, side: tuple[int, ...], given: object, name: str) -> Strategy | None:
    if given is None:
        return None
    if not isinstance(given, Strategy):
        raise Malformed(f"the {name}'s strategy is a {type(given).__name__}, not a Strategy")
    if tuple(given.players) != side or len(given.plans) != len(side):
        seats = ",".join(str(player + 1) for player in side)
        raise Malformed(f"the {name}'s strategy must have a plan for each of seats {seats}, only")
    shares = np.asarray(given.probabilities, np.float64)
    if not (shares.ndim == 1 and (shares >= 0).all() and abs(shares.sum() - 1) <= _FEASIBLE):
        raise Malformed(f"the {name}'s probabilities are not a distribution")
    plans = []
    for player, flow, own in zip(side, problem.flows(side), given.plans, strict=True):
        flaw = f"the {name}'s strategy has no valid realization plan for seat {player + 1}"
        if np.shape(own) != (len(shares), flow.edges):
            raise Malformed(f"{flaw}: its shape is {np.shape(own)}, not {len(shares), flow.edges}")
        if (valid := _valid_plans(flow, own)) is None:
            raise Malformed(f"{flaw}: each information set must divide what reaches it")
        plans.append(valid)
    return Strategy(side, shares / shares.sum(), tuple(plans))


def _valid_plans(flow: Flow, plans: np.ndarray) -> np.ndarray | None:
    if not (isinstance(plans, np.ndarray) and plans.dtype == PURE):
        repaired = np.array([flow.realize(plan) for plan in plans])
        return repaired if np.abs(repaired - plans).max() <= _FEASIBLE else None
    conservation, step = flow.constraints(), 1 + _BLOCK // flow.edges
    for first in range(0, len(plans), step):
        block = plans[first : first + step]
        supply = conservation @ np.ascontiguousarray(block.T)
        if block.min() < 0 or (supply[0] != 1).any() or supply[1:].any():
            return None
    return plans
