"""Test a solution's claims from its strategies and the game alone."""

from dataclasses import dataclass

import numpy as np

from algorithms.model import audit
from algorithms.model.problem import Problem
from algorithms.model.solution import Solution
from algorithms.model.strategy import Strategy
from algorithms.response.best import best_response
from algorithms.running.context import Stop
from algorithms.strategies.recheck import Malformed, strategies
from games.errors import InputError
from games.model import Game

_SEARCH_ERROR = 1e-8  # of the payoff range: a team's best response may come from a MIP solver
_VIOLATION_ERROR = 1e-9
_SEARCHED = "the upper bound rests on a search, so it cannot be recomputed from the strategies"


@dataclass(frozen=True)
class Verdict:
    """The recomputed bounds, None where there is nothing to recompute one from."""

    lower: float | None = None
    upper: float | None = None
    violation: float | None = None
    failures: tuple[str, ...] = ()  # the claims that do not hold
    note: str = ""  # what could not be tested

    @property
    def valid(self) -> bool:
        return not self.failures


def verify(game: Game, solution: Solution) -> Verdict:
    """Recompute both bounds by exact best responses, and compare them with the claims."""
    problem = _problem(game, solution)
    try:
        team, opponent = strategies(problem, solution)
    except Malformed as flaw:
        return Verdict(failures=(str(flaw),))
    searched = solution.upper_by_search or (solution.concept == "tme" and len(problem.team) > 1)
    lower = _secured(problem, solution, team)
    against = None if searched else _secured(problem.swapped(), solution, opponent)
    upper = None if against is None else -against
    violation = audit.violation(problem, team, opponent) if problem.constrained else None
    failures = _team_failures(problem, solution, lower) + _gap_failures(problem, solution)
    if not searched:
        failures += _opponent_failures(problem, solution, upper)
    if violation is not None and violation > (solution.violation or 0.0) + _VIOLATION_ERROR:
        failures.append(f"the strategies break a constraint by {violation:.3g}, more than claimed")
    unchecked = searched and solution.upper is not None
    return Verdict(lower, upper, violation, tuple(failures), _SEARCHED if unchecked else "")


def _problem(game: Game, solution: Solution) -> Problem:
    problem = Problem.of(game, solution.opponent, audit.stated(solution.details))
    rows = solution.details.get("constraints", [])
    if rows and len(rows) > sum(len(restriction.names) for restriction in problem.restrictions):
        raise InputError(
            "the solution has constraints that were given as Python functions, which it does "
            "not hold, so it cannot be verified"
        )
    return problem


def _secured(problem: Problem, solution: Solution, team: Strategy | None) -> float | None:
    lagrangian = audit.priced(problem, solution.details)
    if team is None or lagrangian is None:
        return None
    try:
        return best_response(lagrangian, team).value - lagrangian.rounding
    except Stop as stop:
        raise InputError(f"too large to verify here: a best response {stop.message}") from None


def _team_failures(problem: Problem, solution: Solution, lower: float | None) -> list[str]:
    if lower is None:
        return []
    slack, failures = _slack(problem, problem.opponents), []
    earned = f"but the team's strategy guarantees {lower:.12g}"
    if solution.lower is not None and solution.lower > lower + slack:
        failures.append(f"claimed lower {solution.lower:.12g}, {earned}")
    if solution.upper is not None and solution.upper < lower - slack and not solution.violation:
        failures.append(f"claimed upper {solution.upper:.12g}, {earned}")
    return failures


def _opponent_failures(problem: Problem, solution: Solution, upper: float | None) -> list[str]:
    if solution.upper is None:
        return []
    claim = f"claimed upper {solution.upper:.12g}"
    if upper is None:
        return [f"{claim} without an opponent strategy"]
    if solution.upper < upper - _slack(problem, problem.team):
        return [f"{claim}, but the team can earn {upper:.12g} against the opponent's strategy"]
    return []


def _gap_failures(problem: Problem, solution: Solution) -> list[str]:
    if solution.status != "optimal":
        return []
    if solution.lower is None or solution.upper is None or solution.gap is None:
        return ["claimed optimal without both bounds and the gap"]
    width = max(solution.upper - solution.lower, solution.violation or 0.0)
    if width > solution.gap + problem.rounding:
        return [f"claimed optimal at gap {solution.gap:g}, but it is off by {width:.3g}"]
    return []


def _slack(problem: Problem, responders: tuple[int, ...]) -> float:
    searching = _SEARCH_ERROR * float(np.ptp(problem.payoff)) * (len(responders) > 1)
    return 100 * problem.rounding + searching
