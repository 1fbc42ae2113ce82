"""The default TME solver: local search from below; TMECor, then branch and bound, from above."""

from algorithms.auto.settings import Settings
from algorithms.auto.tme.parts import joined, split
from algorithms.auto.tme.search import Search
from algorithms.auto.tme.tmecor_bound import TmecorBound
from algorithms.auto.tme.tolerances import RESOLUTION
from algorithms.model.problem import Problem
from algorithms.model.unique_path import has_unique_path
from algorithms.runtime.context import Context
from algorithms.tme import unique_path_lp
from algorithms.tme.setting import begin, offer_bound, offer_plan


def solve(problem: Problem, context: Context, settings: Settings) -> None:
    """Bound the TME by one LP if the game has the unique-path property, or else by a search."""
    if len(problem.opponents) == 1 and has_unique_path(problem):
        context.details["coordination_value"] = [0.0, 0.0]
        unique_path_lp.solve(problem, context)
    else:
        _search(problem, context, settings)


def _search(problem: Problem, context: Context, settings: Settings) -> None:
    game = begin(problem, context, presolve=settings.presolve)
    parts = split(game)
    tolerance = max(0.99 * context.gap / game.scale / len(parts), RESOLUTION)
    searches = [Search(part.game, context, tolerance) for part in parts]
    for search, state in zip(searches, context.restore("tme") or (), strict=False):
        search.best, search.tree = state
    coordinated = TmecorBound(problem, context, settings, work=1 + game.team.terms / 1000)

    def report(iterations: int, method: str) -> None:
        lower, upper = context.lower, context.upper
        offer_plan(game, context, joined(parts, [search.best.plan for search in searches]))
        offer_bound(game, context, sum(search.bound for search in searches))
        if context.lower > lower:
            context.log(f"lower bound {context.lower:.9g} by {method}")
        if context.upper < upper:
            context.log(f"upper bound {context.upper:.9g} by {method}")
        context.report(iterations=iterations)

    try:
        # A strategy comes first: with it, a bound from TMECor may already close the gap.
        report(sum(search.advance() for search in searches), searches[0].method)
        while unfinished := [search for search in searches if search.unfinished]:
            coordinated.advance(sum(search.work for search in searches))
            chosen = max(unfinished, key=lambda search: search.urgency)
            report(chosen.advance(), chosen.method)
            context.checkpoint("tme", lambda: [(search.best, search.tree) for search in searches])
    finally:
        relaxed = game.value(sum(search.tree.root_bound for search in searches))
        worth = coordinated.lower - context.upper, min(coordinated.upper, relaxed) - context.lower
        context.details["coordination_value"] = [max(0.0, end) for end in worth]
        context.details["nodes"] = sum(search.tree.solved for search in searches)
