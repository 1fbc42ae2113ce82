"""The exact master: the LP between the working sets, solved by HiGHS.

It closes gaps too fine for an interior-point method. Its vertices also keep equations exactly, and
make far shorter lotteries.
"""

from typing import Any

import numpy as np

from algorithms.auto.masters.master import Master
from algorithms.auto.restricted import Restricted
from algorithms.auto.side import Play
from algorithms.auto.state import Contest
from algorithms.constraints.region import PRECISE
from algorithms.numerics.lp.maxmin import MaxminLP
from algorithms.runtime.context import Stop
from games.arrays import Floats

_SIMPLEX_EDGES = 3000  # up to this many, the simplex method is quicker than interior point
_SECONDS = 2e-3, 1.2e-8  # to start, and for each entry times each edge of the smaller side
_TRACE = 1e-7  # an interior point plays every edge; less flow than this is no part of a vertex
_WORTH = 0.015, 0.15  # what a closing vertex may cost: in seconds, and for a team, of the run's too


class VertexMaster:
    busy = 0.0

    def step(self, contest: Contest) -> float:
        game = Restricted(contest)
        large = game.flows[0].edges + game.flows[1].edges > _SIMPLEX_EDGES
        plans = _equilibrium(contest, game, solver="ipm" if large else "simplex", **PRECISE)
        for side, folded, plan in zip(contest.sides, game.folded, plans, strict=True):
            side.play = side.spread(folded, plan)
        return _seconds(game)

    def after(self, contest: Contest) -> Master | None:
        grown = [side.extend_work(self.busy) for side in contest.sides]
        settled = contest.closed and contest.gap <= contest.wanted / 2
        return self if any(grown) and not settled else None


def polished(contest: Contest, own: int, play: Play, rough: bool) -> Play | None:
    """The best play on the edges of `play`, as a vertex; None if it is not worth its cost.

    It is worth the time that writing out a long lottery would take and, unless the play is
    `rough`, a little more. The LP needs every strategy of the other side's.
    """
    side, rival = contest.sides[own], contest.sides[1 - own]
    if not rival.complete or (side.side.members == 1 < rival.side.members):
        return None
    seconds = side.writing_seconds(play)
    if not rough:
        seconds += _WORTH[0] + _WORTH[1] * contest.seconds * (side.side.members > 1)
    if _SECONDS[1] * rival.graph.edges * np.count_nonzero(play.plan) > 10 * seconds:
        return None
    kept = [side.realized(play.plan, _TRACE).plan > 0, np.ones(rival.graph.edges, np.bool_)]
    game = Restricted(contest, kept[::-1] if own else kept)
    if game.payoff_seconds > seconds or _seconds(game) > seconds:
        return None
    try:
        plan = _equilibrium(contest, game)[own]
    except Stop:  # a limit, or HiGHS has failed: the play stands as it is
        return None
    return side.spread(game.folded[own], plan)


def _equilibrium(contest: Contest, game: Restricted, **options: Any) -> tuple[Floats, Floats]:
    program = MaxminLP(game.flows[1], **options)
    program.add_flow(game.flows[0], game.payoff.scipy())
    return program.solve(contest.context)


def _seconds(game: Restricted) -> float:
    return _SECONDS[0] + _SECONDS[1] * game.payoff.entries * min(f.edges for f in game.flows)
