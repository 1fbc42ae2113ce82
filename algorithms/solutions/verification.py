"""Test a solution's claims from its strategies and the game alone."""

import math

import numpy as np

from algorithms.checker.verdict import SEARCHED, UNCLAIMED, Verdict, rests_on_search, unchecked
from algorithms.model import audit
from algorithms.model.problem import Problem
from algorithms.model.solution import Solution
from algorithms.model.strategy import Strategy
from algorithms.oracles.best_response import Reply, best_reply
from algorithms.oracles.hint import checking
from algorithms.runtime.context import Context, Stop
from algorithms.solutions import oracle_games
from algorithms.solutions.repair import Malformed, strategies
from games.errors import InputError
from games.model import Game
from games.oracles.game import OracleGame

_SEARCH_ERROR = 1e-8  # of the payoff range: a team's best response may come from a MIP solver
_INEXACT = "the MIP solver's tolerances are too wide to confirm the bounds"


def verify(game: Game, solution: Solution) -> Verdict:
    """Recompute both bounds by exact best responses, and compare them with the claims.

    Args:
        game: The game that was solved.
        solution: A solution of it, from `solve` or `load_solution`.

    Returns:
        The recomputed bounds and any claims that fail. Its `valid` says whether all hold.

    Raises:
        InputError: If a constraint was a Python function, or a best response does not fit in
            memory.
    """
    if isinstance(game, OracleGame):
        return oracle_games.verify(game, solution)
    problem = _problem(game, solution)
    try:
        team, opponent = strategies(problem, solution)
    except Malformed as flaw:
        return Verdict(failures=(str(flaw),))
    asked = solution.concept, solution.algorithm, len(problem.team)
    searched = rests_on_search(*asked, opponent is not None)
    floor = None if solution.lower is None else -solution.lower
    theirs = _reply(problem.swapped(), solution, team, floor)
    ours = None if searched else _reply(problem, solution, opponent, solution.upper)
    violation = audit.violation(problem, team, opponent) if problem.constrained else None
    failures = _team_failures(problem, solution, theirs) + _gap_failures(problem, solution)
    if not searched:
        failures += _opponent_failures(problem, solution, ours)
    if violation is not None and violation > (solution.violation or 0.0) + audit.rounding(problem):
        failures.append(f"the strategies break a constraint by {violation:.3g}, more than claimed")
    lower, upper = _finite(theirs and -theirs.bound), _finite(ours and ours.bound)
    if solution.lower is None or solution.upper is None:
        note = unchecked(UNCLAIMED)
    elif searched:
        note = unchecked(SEARCHED)
    else:
        proven = _proves(problem.swapped(), solution, theirs, -solution.lower)
        proven &= _proves(problem, solution, ours, solution.upper)
        note = "" if proven or failures else unchecked(_INEXACT)
    return Verdict(lower, upper, violation, tuple(failures), note)


def _problem(game: Game, solution: Solution) -> Problem:
    problem = Problem.of(game, solution.opponent, audit.stated_constraints(solution.details))
    rows = solution.details.get("constraints", [])
    known = sum(len(restriction.names) for restriction in problem.restrictions)
    if audit.has_functions(solution.details) or len(rows) > known:
        raise InputError(
            "the solution has constraints that were given as Python functions, which it does "
            "not hold, so it cannot be verified"
        )
    return problem


def _reply(
    problem: Problem, solution: Solution, opponent: Strategy | None, claim: float | None
) -> Reply | None:
    """The best that the problem's team does against `opponent`, paying its multipliers.

    For a wide team it may be only a bound, which proves the `claim`.
    """
    lagrangian = audit.lagrangian_problem(problem.swapped(), solution.details)
    if opponent is None or lagrangian is None:
        return None
    enough = -math.inf if claim is None else claim + _slack(problem, solution) / 2
    context = checking(solution.details, Context(gap=0.0))
    try:
        reply = best_reply(lagrangian.swapped(), opponent, context, enough_if_wide=enough)
    except Stop as stop:
        raise InputError(f"too large to verify here: a best response {stop.message}") from None
    return reply._replace(bound=reply.bound + lagrangian.rounding)


def _team_failures(problem: Problem, solution: Solution, reply: Reply | None) -> list[str]:
    if reply is None:
        return []
    slack, failures = _slack(problem.swapped(), solution), []
    earned = f"but the team's strategy guarantees {-reply.earned:.12g}"
    if solution.lower is not None and solution.lower > -reply.earned + slack:
        failures.append(f"claimed lower {solution.lower:.12g}, {earned}")
    upper = solution.upper
    if upper is not None and upper < -reply.bound - slack and not solution.violation:
        sure = f"but the team's strategy guarantees {-reply.bound:.12g}"
        failures.append(f"claimed upper {upper:.12g}, {sure}")
    return failures


def _opponent_failures(problem: Problem, solution: Solution, reply: Reply | None) -> list[str]:
    if solution.upper is None:
        return []
    claim = f"claimed upper {solution.upper:.12g}"
    if reply is None:
        return [f"{claim} without an opponent strategy"]
    if solution.upper < reply.earned - _slack(problem, solution):
        earned = f"{reply.earned:.12g}"
        return [f"{claim}, but the team can earn {earned} against the opponent's strategy"]
    return []


def _gap_failures(problem: Problem, solution: Solution) -> list[str]:
    if solution.status != "optimal":
        return []
    if solution.lower is None or solution.upper is None or solution.gap is None:
        return ["claimed optimal without both bounds and the gap"]
    width = max(abs(solution.upper - solution.lower), solution.violation or 0.0)
    if width > solution.gap + problem.rounding:
        return [f"claimed optimal at gap {solution.gap:g}, but it is off by {width:.3g}"]
    return []


def _proves(problem: Problem, solution: Solution, reply: Reply | None, claim: float) -> bool:
    if reply is None:
        return False
    return len(problem.team) == 1 or reply.bound <= claim + _slack(problem, solution)


def _slack(problem: Problem, solution: Solution) -> float:
    """How far a claim may be off where the problem's team responds."""
    searching = min(_SEARCH_ERROR * float(np.ptp(problem.payoff)), abs(solution.gap or 0.0) / 10)
    return 100 * problem.rounding + searching * (len(problem.team) > 1)


def _finite(bound: float | None) -> float | None:
    return bound if bound is not None and math.isfinite(bound) else None
