"""The exact master: the LP between the working sets, solved by HiGHS.

It closes gaps too fine for an interior-point method. Its vertices also keep equations exactly, and
make far shorter lotteries.
"""

from algorithms.auto.contest import Contest
from algorithms.auto.masters.master import Master
from algorithms.auto.restricted import Restricted
from algorithms.constraints.region import PRECISE
from algorithms.numerics.maxmin import MaxminLP

_SIMPLEX_EDGES = 3000  # up to this many, the simplex method is quicker than interior point
_SECONDS = 1.5e-3, 3e-9  # to start, and for each entry times each edge


class VertexMaster:
    busy = 0.0

    def step(self, contest: Contest) -> float:
        game = Restricted(contest)
        edges = game.flows[0].edges + game.flows[1].edges
        method = "simplex" if edges <= _SIMPLEX_EDGES else "ipm"
        program = MaxminLP(game.flows[1], solver=method, **PRECISE)
        program.add_flow(game.flows[0], game.payoff.scipy())
        plans = program.solve(contest.context)
        for side, folded, plan in zip(contest.sides, game.folded, plans, strict=True):
            side.play = side.spread(folded, plan)
        return _SECONDS[0] + _SECONDS[1] * edges * game.payoff.entries

    def after(self, contest: Contest) -> Master | None:
        grown = False
        for side in contest.sides:
            before = side.kept
            side.work_on(before, self.busy)
            grown |= bool((side.kept & ~before).any())
        settled = contest.closed and contest.gap <= contest.wanted / 2
        return self if grown and not settled else None
