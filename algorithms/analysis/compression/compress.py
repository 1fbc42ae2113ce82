"""`compress`: from a solution to one whose team draws from a few profiles."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from typing import NamedTuple

import numpy as np

from algorithms.analysis.compression.merging import Merger
from algorithms.analysis.compression.search import Search
from algorithms.analysis.sides import unconstrained_sides
from algorithms.model.problem import Problem
from algorithms.model.solution import Solution
from algorithms.model.strategy import Strategy
from algorithms.model.terms import TermGame
from algorithms.oracles.best_response import best_response
from algorithms.runtime.context import Context, Stop
from algorithms.runtime.interruption import interruptible
from algorithms.runtime.limits import Limits, check_seed
from algorithms.runtime.threads import one_thread
from games.errors import InputError
from games.model import Game
from games.oracles.game import OracleGame
from games.progress import show_status, watched

_CURVE = (1, 2, 3, 5, 10, 20, 50, 100)
_CURVE_SHARE = 0.15  # of the time, for all the smaller counts together
_LEAST_SECONDS, _MOST_SECONDS = 7.0, 480.0  # of the default time limit
_BUSY, _MOST_WALL_SECONDS = 4.0, 510.0  # how far a busy machine may stretch it
_NO_LOSS = 1e-6  # a tenth of this, or of the gap if that is less, ends the search
_BYTES_PER_CELL = 50  # a profile's share of one sequence, in all the search's arrays


class _Budget(NamedTuple):
    seconds: float | None  # the user's
    share: float  # of the default, which is less if only the curve is wanted


@watched()
@one_thread()
def compress(
    game: Game,
    solution: Solution,
    plans: int,
    *,
    time_limit: float | str | None = None,
    seed: int = 0,
    on_progress: Callable[[str], None] = show_status,
) -> Solution:
    """Search for the best lottery over a few profiles of behaviour strategies.

    Args:
        game: The game that was solved.
        solution: A solution of it, without constraints.
        plans: The most profiles that the lottery may have.
        time_limit: Seconds, or a duration as `solve` takes it. The default depends on the game's
            size.
        seed: The seed of the search.
        on_progress: Called with a line of text as the search goes on.

    Returns:
        A solution whose `lower` is the new lottery's true guarantee. Its `details` has the `loss`
        from the old guarantee, and the `curve` of both for fewer profiles.

    Raises:
        InputError: If the solution has constraints or no team strategy, an argument is invalid, or
            the profiles do not fit in memory.
    """
    if isinstance(plans, bool) or not isinstance(plans, Integral) or plans < 1:
        raise InputError(f"the number of plans must be a whole number, 1 or more, not {plans!r}")
    seconds = Limits.of(0.0, time_limit, None).time_limit
    context = Context(gap=solution.gap or 0.0, seed=check_seed(seed))
    with context.clock.watching():
        if isinstance(game, OracleGame):
            return _among_own_plans(game, solution, int(plans), seconds, context, on_progress)
        problem, team, opponent = unconstrained_sides(game, solution, "compressed")
        if len(team.players) == 1:
            team = Strategy.independent(team.players, [team.probabilities @ team.plans[0]])
        before, entries = _guarantee(problem, team), len(team.probabilities)
        counts = _counts(int(plans), entries)
        budget = _Budget(seconds, 1.0 if plans < entries else 2 * _CURVE_SHARE)
        found = _searched(problem, team, opponent, before, counts, budget, context, on_progress)
        evaluated = {count: (_guarantee(problem, own), own) for count, own in found.items()}
        if entries <= plans:
            evaluated[entries] = before, team
    ordered = {count: (value, _likeliest_first(own)) for count, (value, own) in evaluated.items()}
    return _best_of(ordered, solution, int(plans), before, problem.rounding, context)


def _among_own_plans(
    game: OracleGame,
    solution: Solution,
    plans: int,
    seconds: float | None,
    context: Context,
    on_progress: Callable[[str], None],
) -> Solution:
    """Compress a solution to a game that is given by its oracles."""
    from algorithms.analysis.compression.whole_plans import PlanSelection

    selection = PlanSelection(game, solution)
    before, entries = selection.whole[0], len(selection.whole[1].plans)
    seconds = seconds or min(max(_LEAST_SECONDS, entries / 2), _MOST_SECONDS)
    evaluated = selection.run(_counts(plans, entries), seconds, on_progress)
    if entries <= plans:
        evaluated[entries] = selection.whole
    return _best_of(evaluated, solution, plans, before, 0.0, context)


def _counts(plans: int, entries: int) -> list[int]:
    """Return the sizes of lottery to search for: the one asked for, and then the curve's."""
    smaller = [count for count in _CURVE if count < min(plans, entries)]
    return ([plans] if plans < entries else []) + smaller[::-1]


def _likeliest_first(team: Strategy) -> Strategy:
    order = np.argsort(-team.probabilities, kind="stable")
    return Strategy(team.players, team.probabilities[order], tuple(p[order] for p in team.plans))


def _best_of(
    evaluated: Mapping[int, tuple[float, Strategy]],
    solution: Solution,
    plans: int,
    before: float,
    rounding: float,
    context: Context,
) -> Solution:
    """Return `solution` with the smallest lottery that has the best guarantee, and the curve."""
    curve, (lower, best) = [], evaluated[min(evaluated)]
    for count in sorted(evaluated):
        if evaluated[count][0] > lower + rounding:
            lower, best = evaluated[count]
        curve.append({"plans": count, "guarantee": lower, "loss": max(before - lower, 0.0)})
    details = {"max_plans": plans, "loss": curve[-1]["loss"], "curve": curve}
    return _concluded(replace(solution, details=details), best, lower, context.clock.seconds)


def _guarantee(problem: Problem, team: Strategy) -> float:
    return best_response(problem, team).value - problem.rounding


def _searched(
    problem: Problem,
    team: Strategy,
    opponent: Strategy,
    before: float,
    counts: list[int],
    limit: _Budget,
    context: Context,
    on_progress: Callable[[str], None],
) -> dict[int, Strategy]:
    """A lottery for each of `counts`. The first gets most of the time, and Ctrl-C keeps it."""
    if not counts:
        return {}
    game = TermGame.of(problem)
    if _BYTES_PER_CELL * counts[0] * sum(f.edges for f in game.team.flows) > context.bytes_left:
        raise InputError(f"{counts[0]:,} profiles of {problem.game.name} do not fit in memory")
    clock, seconds = context.clock, limit.seconds
    budget = seconds or limit.share * _default_seconds(game, counts[0])

    def now() -> float:
        """The default limit is on work done, so that a busy machine gives as good an answer."""
        stretch = 1.0 if seconds else min(_BUSY, _MOST_WALL_SECONDS / budget)
        return max(min(clock.seconds, clock.cpu_seconds), clock.seconds / stretch)

    def show(count: int, value: float) -> None:
        on_progress(f"{clock.seconds:.1f} s, {count} plans: {game.value(value):.7g}")

    enough = (before - 0.1 * min(context.gap, _NO_LOSS) - game.shift) / game.scale - 1e-9
    search = Search(game, Merger(game, team, opponent), enough, context, now, show)
    with suppress(Stop), interruptible(context):
        for place, count in enumerate(counts):
            share = 1 / (len(counts) - place) if place or len(counts) == 1 else 1 - _CURVE_SHARE
            if (left := budget - now()) > 0 or not place:
                search.run(count, share * left)
    return {count: game.team.strategy(*own[1:]) for count, own in search.found.items()}


def _default_seconds(game: TermGame, count: int) -> float:
    replies = game.payoff.nnz / 3e3 if game.opponent.members > 1 else 0.0
    return float(np.clip(game.team.terms * count / 3e4 + replies, _LEAST_SECONDS, _MOST_SECONDS))


def _concluded(solution: Solution, team: Strategy, lower: float, seconds: float) -> Solution:
    """`solution` with the new strategy, and only the claims that still hold."""
    capped = solution.upper_by_search and solution.concept == "tmecor"  # true of fewer plans only
    upper, gap = None if capped else solution.upper, solution.gap
    closed = upper is not None and gap is not None and upper - lower <= gap
    return replace(
        solution,
        team_strategy=team,
        lower=lower,
        upper=upper,
        lower_check="confirmed",
        status="optimal" if closed else "iteration_limit",
        stop_reason="gap" if closed else None,
        message="" if closed else f"compressed to a lottery of {len(team.probabilities)}",
        seconds=solution.seconds + seconds,
        trace=(),
    )
