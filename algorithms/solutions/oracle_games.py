"""Test the bounds of a solution to a game that is given by its oracles, by searching again."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from algorithms.checker.verdict import UNCLAIMED, Verdict, unchecked
from algorithms.model.oracle_games import SIGNS, PlanMixture, mixture, rounding, tolerance
from algorithms.model.problem import Problem
from algorithms.model.solution import Check, Solution
from algorithms.runtime.bounds import SIDES, TEAM
from algorithms.runtime.interruption import optional_work
from games.arrays import Floats
from games.errors import InputError
from games.oracles.game import SEARCHES, OracleGame
from games.oracles.protocol import Plan, Query

_BOUNDS = ("lower", "upper")
_RECHECK_SECONDS = 10.0  # for each search, or a quarter of the run's if that is more
_KNOWN = 16  # replies that the search is given to start from


class Guarantee(NamedTuple):
    """What is known of the least that a side's mixture earns that side."""

    proven: float | None
    found: float  # against the best reply that is known
    replies: list[Plan]
    slack: float  # the error to allow in an oracle's bound
    rounding: float


class _Finding(NamedTuple):
    """The outcome of testing one bound, which is given in the team's payoff."""

    check: Check = "not checked"
    bound: float | None = None
    failure: str = ""


def guarantee(
    game: OracleGame,
    strategy: PlanMixture,
    known: tuple[Plan, ...] = (),
    target: float | None = None,
    seconds: float = math.inf,
) -> Guarantee:
    """Search exactly for replies to `strategy`, starting from the `known` ones."""
    side = game.sides.index(strategy.players)
    known = known or (game.first_plans[1 - side],)
    query = Query(strategy.plans, strategy.probabilities, True, target, known[:_KNOWN], seconds)
    replies, bound = game.search(1 - side, query)
    block = _block(game, strategy, [*replies, *known])
    found = float((strategy.probabilities @ block).min())
    proven = None if bound is None else SIGNS[side] * bound
    if proven is not None and proven <= found + tolerance(block):
        proven = min(proven, found) - rounding(block)
    return Guarantee(proven, found, replies, tolerance(block), rounding(block))


def evaluate(game: OracleGame, own: Any, other: Any = None) -> float:
    """Return what the strategy `own` earns its side against `other`, or against a best reply."""
    strategy = mixture(game, own)
    side = game.sides.index(strategy.players)
    if other is not None:
        theirs = mixture(game, other, 1 - side)
        return float(
            strategy.probabilities @ _block(game, strategy, theirs.plans) @ theirs.probabilities
        )
    proven, found, _, slack, _ = guarantee(game, strategy)
    if proven is None or abs(proven - found) > slack:
        raise InputError(
            f"{game.name}: {SEARCHES[1 - side]} does not prove which reply is the best"
        )
    return found


def recheck(game: OracleGame, solution: Solution, gap: float) -> Solution:
    """Return `solution` with each bound marked confirmed, not checked, or refuted and removed."""
    solution = replace(solution, gap=gap, upper_by_search=False)
    if solution.status == "error":
        return solution
    findings = [_Finding(), _Finding()]
    with suppress(MemoryError, KeyboardInterrupt), optional_work():
        findings = _findings(game, solution, max(_RECHECK_SECONDS, solution.seconds / 4))
    changes: dict[str, Any] = {}
    for name, finding in zip(_BOUNDS, findings, strict=True):
        changes[f"{name}_check"] = finding.check
        if finding.check == "refuted":
            changes[name] = None
    if failures := "; ".join(finding.failure for finding in findings if finding.failure):
        changes |= {"status": "error", "stop_reason": "solver_failure", "message": failures}
        return replace(solution, recheck="failed", **changes)
    if solution.lower is not None and solution.upper is not None:
        changes["upper"] = max(solution.upper, solution.lower)  # they may cross within the slack
    passed = findings[TEAM].check == "confirmed"
    return replace(solution, recheck="passed" if passed else "skipped", **changes)


def verify(game: OracleGame, solution: Solution, seconds: float = math.inf) -> Verdict:
    """Recompute both bounds by the game's exact searches, which share `seconds`."""
    Problem.of(game, solution.opponent)  # which refuses seats that are not the game's opponent
    lower, upper = findings = _findings(game, solution, seconds / 2)
    failures = [finding.failure for finding in findings if finding.failure]
    claimed = solution.lower is not None and solution.upper is not None
    if solution.status == "optimal":
        if solution.lower is None or solution.upper is None or solution.gap is None:
            failures.append("claimed optimal without both bounds and the gap")
        elif (width := abs(solution.upper - solution.lower)) > solution.gap:
            failures.append(f"claimed optimal at gap {solution.gap:g}, but is off by {width:.3g}")
    note = ""
    if not claimed:
        note = unchecked(UNCLAIMED)
    elif silent := [SEARCHES[1 - s] for s in SIDES if findings[s].check == "not checked"]:
        note = unchecked(f"{' and '.join(silent)} did not prove the bound again")
    elif not hasattr(game.oracles, "is_plan"):
        note = "the game has no is_plan, so the plans were taken to be legal"
    reasons = (
        finding.failure or f"{'by' if finding.check == 'confirmed' else 'no proof from'} {search}"
        for finding, search in zip(findings, reversed(SEARCHES), strict=True)
    )
    checks = lower.check, upper.check, next(reasons), next(reasons)
    return Verdict(lower.bound, upper.bound, None, tuple(failures), note, *checks)


def _block(game: OracleGame, strategy: PlanMixture, replies: Sequence[Plan]) -> Floats:
    """Return what each of the strategy's plans earns its own side against each of `replies`."""
    if strategy.players == game.sides[TEAM]:
        return game.block(strategy.plans, replies)
    return -game.block(replies, strategy.plans).T


def _findings(game: OracleGame, solution: Solution, seconds: float) -> list[_Finding]:
    given, claims = (
        (solution.team_strategy, solution.opponent_strategy),
        (
            solution.lower,
            solution.upper,
        ),
    )
    strategies: list[PlanMixture | None] = [None, None]
    findings = [_Finding(), _Finding()]
    for side in SIDES:
        try:
            if given[side] is not None:
                strategies[side] = mixture(game, given[side], side)
            elif claims[side] is not None:
                raise InputError("there is none")
        except InputError as error:
            failure = f"the strategy behind {_BOUNDS[side]} is not valid: {error}"
            findings[side] = _Finding("refuted", None, failure)
    for side in SIDES:
        own, other, claim = strategies[side], strategies[1 - side], claims[side]
        if own and claim is not None:
            found = guarantee(game, own, other.plans if other else (), claim, seconds)
            findings[side] = _judged(side, claim, found, solution.gap or 0.0)
    return findings


def _judged(side: int, claim: float, guarantee: Guarantee, gap: float) -> _Finding:
    proven, found, _, slack, error = guarantee
    sign = SIGNS[side]
    reply = f"a reply to its strategy gives the team {sign * found:.12g}"
    if proven is not None and proven > found + slack:
        failure = f"{SEARCHES[1 - side]} gave the bound {sign * proven:.12g}, but {reply}"
        return _Finding("refuted", None, failure)
    bound = None if proven is None else sign * proven
    if sign * claim > found + min(slack, gap / 10) + 100 * error:
        return _Finding("refuted", bound, f"claimed {_BOUNDS[side]} {claim:.12g}, but {reply}")
    confirmed = proven is not None and sign * claim <= proven + min(slack, gap / 10) + 100 * error
    return _Finding("confirmed" if confirmed else "not checked", bound)
