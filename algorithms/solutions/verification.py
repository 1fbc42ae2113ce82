"""Test a solution's claims from its strategies and the game alone."""

import math
from collections.abc import Callable

import numpy as np

from algorithms.checker.verdict import MISSING, SEARCHED, Finding, Verdict, judge, rests_on_search
from algorithms.model import audit
from algorithms.model.guarantee import guarantee
from algorithms.model.problem import Problem
from algorithms.model.solution import Solution
from algorithms.model.strategy import Strategy
from algorithms.oracles.best_response import best_reply
from algorithms.oracles.hint import checking
from algorithms.runtime.context import Context, Stop
from algorithms.runtime.limits import Limits
from algorithms.solutions import oracle_games
from algorithms.solutions.repair import Malformed, strategies
from games.errors import InputError
from games.model import Game
from games.oracles.game import OracleGame

_SEARCH_ERROR = 1e-8  # of the payoff range: a team's best response may come from a MIP solver
_SECONDS_ONCE_PROVEN = 10.0  # for a search whose claim a weaker, quick bound has already proven


def verify(
    game: Game,
    solution: Solution,
    *,
    time_limit: float | str | None = None,
    memory_limit: int | str | None = None,
) -> Verdict:
    """Recompute both bounds by exact best responses, and compare them with the claims.

    Args:
        game: The game that was solved.
        solution: A solution of it, from `solve` or `load_solution`.
        time_limit: Seconds, or a time such as `"10m"`. A bound that takes longer is not checked.
        memory_limit: Bytes, or a size such as `"8GB"`. The default is most of what is free.

    Returns:
        The recomputed bounds, the outcome for each, and any claims that fail. Its `valid` says
        whether all that were checked hold.

    Raises:
        InputError: If a constraint was a Python function, or a limit is invalid.
    """
    return verify_within(game, solution, Limits.of(0.0, time_limit, memory_limit))


def verify_within(
    game: Game, solution: Solution, limits: Limits, show: Callable[[str], None] = lambda _: None
) -> Verdict:
    """Do as `verify` does, and pass a line about its progress to `show` now and then."""
    if isinstance(game, OracleGame):
        return oracle_games.verify(game, solution, limits.time_limit or math.inf)
    context = Context(gap=0.0, time_limit=limits.time_limit, memory_limit=limits.memory_limit)
    problem = _problem(game, solution)
    try:
        team, opponent = strategies(problem, solution)
    except Malformed as flaw:
        return Verdict.rejected(str(flaw))
    low, high = _finite(solution.lower), _finite(solution.upper)
    checking(solution.details, context)
    context.on_check = lambda: show("lower: finding the opponents' best response")
    lower = _response(problem.swapped(), solution, team, None if low is None else -low, context)
    context.on_check = lambda: show("upper: finding the team's best response")
    asked = solution.concept, solution.algorithm, len(problem.team), opponent is not None
    if rests_on_search(*asked):
        upper = Finding(SEARCHED, slack=_slack(problem, solution))
    else:
        upper = _response(problem, solution, opponent, high, context)
    if problem.constrained:
        tolerance = audit.rounding(problem)
        lower = lower._replace(violation=audit.violation(problem, team, None), tolerance=tolerance)
        broken = audit.violation(problem, None, opponent)
        upper = upper._replace(violation=broken, tolerance=tolerance)
    numbers = {name: _finite(getattr(solution, name)) for name in ("gap", "violation")}
    claims = vars(solution) | numbers | {"lower": low, "upper": high}
    return judge(claims, lower, upper, problem.rounding)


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


def _response(
    problem: Problem,
    solution: Solution,
    opponent: Strategy | None,
    claim: float | None,
    context: Context,
) -> Finding:
    """Find the best that the problem's team does against `opponent`, paying its multipliers.

    For a wide team it may be only a bound, which proves the `claim`.
    """
    lagrangian = audit.lagrangian_problem(problem.swapped(), solution.details)
    slack = _slack(problem, solution)
    if opponent is None or lagrangian is None:
        return Finding(MISSING, slack=slack)
    enough = -math.inf if claim is None else claim + slack / 2
    loose, limit = math.inf, context.time_limit
    try:
        with context.clock.watching():
            context.check()
            if len(problem.team) > 1 and lagrangian.game.has_tree:
                loose = lagrangian.rounding - guarantee(lagrangian, opponent)
            if loose <= enough:  # the claim is proven, and the search can only give a better number
                context.time_limit = min(limit, context.clock.seconds + _SECONDS_ONCE_PROVEN)
            reply = best_reply(lagrangian.swapped(), opponent, context, enough_if_wide=enough)
    except (Stop, MemoryError) as stop:
        if loose <= enough:
            return Finding(
                "by the best response of a side that sees everything", loose, None, slack
            )
        reason = f"its search {stop.message}" if isinstance(stop, Stop) else "memory ran out"
        return Finding(reason, slack=slack, unfinished=True)
    finally:
        context.time_limit = limit
    # Large multipliers can drown the payoffs in rounding error, and then prove nothing.
    most, least = reply.bound + lagrangian.rounding, reply.earned - lagrangian.rounding
    return Finding("by the solvers' best response", _finite(most), _finite(least), slack)


def _slack(problem: Problem, solution: Solution) -> float:
    """How far a claim may be off where the problem's team responds."""
    searching = min(_SEARCH_ERROR * float(np.ptp(problem.payoff)), abs(solution.gap or 0.0) / 10)
    return 100 * problem.rounding + searching * (len(problem.team) > 1)


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None
