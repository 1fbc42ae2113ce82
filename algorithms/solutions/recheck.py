"""Test an algorithm's claims against the strategies it returned, outside the timed run."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import psutil

from algorithms.checker.verdict import rests_on_search
from algorithms.model import audit
from algorithms.model.guarantee import guarantee
from algorithms.model.problem import Problem
from algorithms.model.solution import Check, Solution
from algorithms.model.strategy import Strategy
from algorithms.oracles.best_response import Reply, best_reply
from algorithms.oracles.hint import checking
from algorithms.runtime.context import Context, Stop
from algorithms.runtime.interruption import optional_work
from algorithms.solutions import oracle_games
from algorithms.solutions.repair import Malformed, strategies
from games.oracles.game import OracleGame

_SOLVER_ERROR = 1e-9  # a claim that is off by this share of the payoff range is only corrected
_UNRESOLVED = "floating point cannot resolve this gap at these payoffs"
# A team's best response is a search. It gets these seconds, or this share of the run's if more.
_LOWER_BUDGET = 60.0, 1.0
_UPPER_BUDGET = 10.0, 1.0
_UPPER_BUDGET_UNSOLVED = 2.0, 0.25
_SPARE_BYTES = 200_000_000  # that it may take, however little the run's memory limit has left


class _Finding(NamedTuple):
    """The outcome of testing one claimed bound."""

    check: Check
    bound: float  # the claim, or else what the strategy proves
    proven: float = math.inf  # the best that it is known to prove
    refutation: Reply | None = None


def recheck(
    problem: Problem, solution: Solution, gap: float, memory_limit: int | None = None
) -> Solution:
    """Return `solution` with each bound marked confirmed, not checked, or refuted and corrected."""
    if isinstance(problem.game, OracleGame):
        return oracle_games.recheck(problem.game, solution, gap)
    solution = replace(solution, gap=gap, lower_check="not checked", upper_check="not checked")
    try:
        team, opponent = strategies(problem, solution)
    except Malformed as flaw:
        bare = replace(solution, lower=None, team_strategy=None, opponent_strategy=None)
        if flaw.of_opponent:
            return _failed(replace(bare, upper=None, upper_check="refuted"), str(flaw))
        return _failed(replace(bare, lower_check="refuted"), str(flaw))
    solution = replace(solution, team_strategy=team, opponent_strategy=opponent, recheck="skipped")
    if memory_limit:
        memory_limit = max(memory_limit, psutil.Process().memory_info().rss + _SPARE_BYTES)
    solution, guaranteed = _with_lower(problem, solution, memory_limit)
    solution = _with_upper(problem, solution, memory_limit)
    return _with_status(_resolve_crossed_bounds(problem, solution, guaranteed, gap), gap)


def _with_lower(
    problem: Problem, solution: Solution, memory_limit: int | None
) -> tuple[Solution, float]:
    """The solution, and the most that its team's strategy is known to guarantee."""
    claim, team = solution.lower, solution.team_strategy
    if claim is None or team is None:
        return solution, -math.inf
    context = _context(solution, _LOWER_BUDGET, memory_limit)
    found = _test_bound(problem.swapped(), solution, team, -claim, context)
    solution = replace(solution, lower=_finite(-found.bound), lower_check=found.check)
    if found.refutation:
        earned = -found.refutation.earned
        message = f"claimed lower {claim:.9g}, but its strategy guarantees {earned:.9g}"
        solution = _failed(solution, message)
    elif found.check == "confirmed":
        solution = replace(solution, recheck="passed")
    return solution, -found.proven


def _with_upper(problem: Problem, solution: Solution, memory_limit: int | None) -> Solution:
    claim, opponent = solution.upper, solution.opponent_strategy
    searched = rests_on_search(solution.concept, solution.algorithm, len(problem.team), True)
    if searched or opponent is None:
        return replace(solution, upper_by_search=True)
    if claim is None:
        return solution
    budget = _UPPER_BUDGET if solution.status == "optimal" else _UPPER_BUDGET_UNSOLVED
    found = _test_bound(
        problem, solution, opponent, claim, _context(solution, budget, memory_limit)
    )
    if found.refutation and not _meant_as_proof(problem, solution, found.refutation):
        return replace(solution, upper_by_search=True)
    solution = replace(solution, upper=_finite(found.bound), upper_check=found.check)
    if found.refutation:
        earned = f"the team can earn {found.refutation.earned:.9g} against the opponent's strategy"
        solution = _failed(solution, f"claimed upper {claim:.9g}, but {earned}")
    return solution if found.check == "not checked" else replace(solution, upper_by_search=False)


def _meant_as_proof(problem: Problem, solution: Solution, reply: Reply) -> bool:
    """Whether a reply that beats `upper` refutes it, and does not just miss what it rests on.

    The opponent's strategy may be from an earlier bound. And an algorithm that gives no multipliers
    says nothing about replies that break the team's constraints.
    """
    if solution.upper_by_search:
        return False
    if not problem.restrictions[0] or audit.has_multipliers(problem, solution.details):
        return True
    return audit.violation(problem, reply.strategy, None) == 0


def _test_bound(
    problem: Problem, solution: Solution, opponent: Strategy, claim: float, context: Context
) -> _Finding:
    """Test whether the team's best response to `opponent` earns at most `claim`."""
    lagrangian = audit.lagrangian_problem(problem.swapped(), solution.details)
    if lagrangian is None:
        return _Finding("not checked", claim)
    if lagrangian.game.has_tree and (quick := -guarantee(lagrangian, opponent)) <= claim:
        return _Finding("confirmed", claim, quick)
    try:
        with optional_work(), context.clock.watching():
            enough = claim - problem.rounding / 2
            reply = best_reply(lagrangian.swapped(), opponent, context, enough)
    except (Stop, MemoryError, KeyboardInterrupt):
        return _Finding("not checked", claim)
    slack, proven = _slack(problem), reply.bound + problem.rounding
    if reply.bound <= claim:
        return _Finding("confirmed", claim, proven)
    if reply.earned > claim + slack:
        return _Finding("refuted", proven, proven, reply)
    if reply.bound <= claim + max(slack, (solution.gap or 0.0) / 100):  # room for a MIP's margin
        return _Finding("confirmed", proven, proven)
    return _Finding("not checked", claim)


def _resolve_crossed_bounds(
    problem: Problem, solution: Solution, guaranteed: float, gap: float
) -> Solution:
    """Handle `lower > upper`: raise `upper` if rounding explains it, or else refute a bound."""
    lower, upper = solution.lower, solution.upper
    if lower is None or upper is None:
        return solution
    if upper < guaranteed - _slack(problem) and not solution.violation:
        lower = max(lower, guaranteed)
    if lower <= upper:
        return solution
    if lower - upper <= 100 * problem.rounding + min(gap, _slack(problem)):
        return replace(solution, upper=lower)
    if solution.violation:  # then `lower` is earned by a strategy that is not allowed
        return replace(solution, upper=lower) if lower - upper <= gap else solution
    if solution.lower_check == "not checked" and solution.upper_check == "confirmed":
        message = f"claimed lower {lower:.9g}, but the opponent holds the team to {upper:.9g}"
        return _failed(replace(solution, lower=None, lower_check="refuted"), message)
    message = f"claimed upper {upper:.9g}, but its strategy guarantees {lower:.9g}"
    return _failed(replace(solution, upper=None, upper_check="refuted"), message)


def _with_status(solution: Solution, gap: float) -> Solution:
    lower, upper = solution.lower, solution.upper
    if solution.status != "optimal":
        return solution
    if lower is None or upper is None:
        return _failed(solution, "claimed a bound that is not a finite number")
    if 0 <= upper - lower <= gap:
        return solution
    crossed = (
        f"the bounds cross, as the strategies break a constraint by {solution.violation or 0:.3g}"
    )
    return replace(
        solution,
        status="iteration_limit",
        stop_reason="precision",
        message=crossed if upper < lower else _UNRESOLVED,
    )


def _context(solution: Solution, budget: tuple[float, float], memory_limit: int | None) -> Context:
    least, share = budget
    seconds = max(least, share * solution.seconds)
    context = Context(gap=0.0, time_limit=seconds, memory_limit=memory_limit)
    return checking(solution.details, context)


def _slack(problem: Problem) -> float:
    return 100 * problem.rounding + _SOLVER_ERROR * float(np.ptp(problem.payoff))


def _finite(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None


def _failed(solution: Solution, message: str) -> Solution:
    if solution.recheck == "failed":
        message = f"{solution.message}; {message}"
    return replace(
        solution, status="error", stop_reason="solver_failure", recheck="failed", message=message
    )
