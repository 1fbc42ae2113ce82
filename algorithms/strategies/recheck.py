"""Test an algorithm's claim against the strategy it returned."""

from dataclasses import replace
from typing import Any

import numpy as np

from algorithms.model.audit import priced
from algorithms.model.guarantee import guarantee
from algorithms.model.problem import Problem
from algorithms.model.solution import Solution
from algorithms.model.strategy import PURE, Strategy
from algorithms.response.best import best_response
from algorithms.running.context import Context, Stop

_FEASIBLE = 1e-6  # plans are repaired if they are this close, as an LP solver's are
_SOLVER_ERROR = 1e-9  # a claim that is too high by this share of the payoff range is only lowered
_SEARCH_SECONDS = 60.0  # at least, for a team of opponents; as long as the run took if that is more


class Malformed(ValueError):
    """What was given as a strategy is not one for that side."""


def recheck(problem: Problem, solution: Solution, gap: float) -> Solution:
    """`solution`, marked as passed, or as an error with the `lower` that its strategy earns."""
    details = dict(solution.details)
    alone = solution.concept == "tme" and len(problem.team) > 1
    searched = bool(details.pop("upper_by_search", False)) or solution.opponent_strategy is None
    solution = replace(solution, gap=gap, details=details, upper_by_search=searched or alone)
    try:
        team, opponent = strategies(problem, solution)
    except Malformed as flaw:
        return _failed(solution, str(flaw), lower=None, team_strategy=None, opponent_strategy=None)
    solution = replace(solution, team_strategy=team, opponent_strategy=opponent)
    if team is None or solution.lower is None:
        return solution
    earned = _earned(problem, solution, team, solution.lower)
    if earned is None:
        return solution
    slack = 100 * problem.rounding + _SOLVER_ERROR * float(np.ptp(problem.payoff))
    lower = solution.lower if solution.lower <= earned else earned - problem.rounding
    if solution.lower > earned + slack:
        claim = f"claimed lower {solution.lower:.9g}, but its strategy guarantees {earned:.9g}"
        return _failed(solution, claim, lower=lower)
    if solution.upper is not None and not solution.violation and solution.upper < earned - slack:
        claim = f"claimed upper {solution.upper:.9g}, but its strategy guarantees {earned:.9g}"
        return _failed(solution, claim, lower=lower, upper=None)
    if solution.status == "optimal" and solution.upper is not None and solution.upper - lower > gap:
        message = "floating point cannot resolve this gap at these payoffs"
        solution = replace(solution, status="iteration_limit", message=message)
    return replace(solution, lower=lower, recheck="passed")


def strategies(problem: Problem, solution: Solution) -> tuple[Strategy | None, Strategy | None]:
    """The team's and the opponents' strategies, with any rounding repaired."""
    if solution.lower is not None and solution.team_strategy is None:
        raise Malformed(f"claimed lower {solution.lower:.9g} without a team strategy")
    team = _repaired(problem, problem.team, solution.team_strategy, "team")
    if team and solution.concept == "tme" and len(team.players) > 1 and len(team.probabilities) > 1:
        raise Malformed("the team's strategy is a lottery, but a TME team has no way to draw one")
    return team, _repaired(problem, problem.opponents, solution.opponent_strategy, "opponent")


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
        pure = isinstance(own, np.ndarray) and own.dtype == PURE
        plans.append(own if pure else np.empty(np.shape(own)))
        for entry, plan in enumerate(own):
            repaired = flow.realize(plan)
            if not np.abs(repaired - plan).max() <= _FEASIBLE:
                raise Malformed(f"{flaw}: each information set must divide what reaches it")
            if not pure:
                plans[-1][entry] = repaired
    return Strategy(side, shares / shares.sum(), tuple(plans))


def _earned(problem: Problem, solution: Solution, team: Strategy, claim: float) -> float | None:
    """What `team` guarantees, or at least `claim` if that is quicker to show; None if unknown."""
    lagrangian = priced(problem, solution.details)
    if lagrangian is None:
        return None
    if len(problem.opponents) == 1:
        return guarantee(lagrangian, team)
    if lagrangian.game.tree and (quick := guarantee(lagrangian, team)) >= claim:
        return quick
    context = Context(gap=0.0, time_limit=max(_SEARCH_SECONDS, solution.seconds))
    try:
        # The reply itself refutes a claim. The bound beside it carries the solver's tolerance.
        return lagrangian.value(team, best_response(lagrangian, team, context).strategy)
    except (Stop, MemoryError, KeyboardInterrupt):
        return None


def _failed(solution: Solution, message: str, **corrected: Any) -> Solution:
    return replace(solution, status="error", recheck="failed", message=message, **corrected)
