"""The default TME solver: local search from below; TMECor, then branch and bound, from above."""

from algorithms.auto.tme.coordinated import Coordinated
from algorithms.auto.tme.parts import joined, split
from algorithms.auto.tme.search import Search
from algorithms.model.problem import Problem
from algorithms.model.unique_path import has_unique_path
from algorithms.runtime.context import Context
from algorithms.tme import unique_path_lp
from algorithms.tme.setting import begin, offer_bound, offer_plan

_WORK_SECONDS = 2e-8  # for a unit of a search's counted work
_RESOLUTION = 1e-8  # of the LPs, in scaled units


def solve(problem: Problem, context: Context) -> None:
    if len(problem.opponents) == 1 and has_unique_path(problem):
        context.details["coordination_value"] = [0.0, 0.0]
        unique_path_lp.solve(problem, context)
    else:
        _search(problem, context)


def _search(problem: Problem, context: Context) -> None:
    game = begin(problem, context, presolve=True)
    parts = split(game)
    tolerance = max(0.99 * context.gap / game.scale / len(parts), _RESOLUTION)
    searches = [Search(part.game, context, tolerance) for part in parts]
    for search, state in zip(searches, context.restore("tme") or (), strict=False):
        search.best, search.tree = state
    coordinated = Coordinated(problem, context, seconds=1 + game.team.terms / 1000)

    def report(iterations: int) -> None:
        offer_plan(game, context, joined(parts, [search.best.plan for search in searches]))
        offer_bound(game, context, sum(search.bound for search in searches))
        context.report(iterations=iterations)

    try:
        # A strategy comes first: with it, a bound from TMECor may already close the gap.
        report(sum(search.advance() for search in searches))
        while unfinished := [search for search in searches if search.unfinished]:
            coordinated.advance(_WORK_SECONDS * sum(search.work for search in searches))
            report(max(unfinished, key=lambda search: search.urgency).advance())
            context.checkpoint("tme", lambda: [(search.best, search.tree) for search in searches])
    finally:
        relaxed = game.value(sum(search.tree.root_bound for search in searches))
        worth = coordinated.lower - context.upper, min(coordinated.upper, relaxed) - context.lower
        context.details["coordination_value"] = [max(0.0, end) for end in worth]
        context.details["nodes"] = sum(search.tree.solved for search in searches)
