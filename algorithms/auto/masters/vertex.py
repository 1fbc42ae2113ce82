"""The exact master: the LP between the working sets, solved by HiGHS.

It closes gaps too fine for an interior-point method. Its vertices also keep equations exactly, and
make far shorter lotteries.
"""

from typing import Any

import numpy as np

from algorithms.auto.masters.master import TRACE_FLOW
from algorithms.auto.restricted import RestrictedGame
from algorithms.auto.side import RealizationPlan
from algorithms.auto.state import EngineState
from algorithms.constraints.region import PRECISE
from algorithms.numerics import costs
from algorithms.numerics.lp.maxmin import MaxminLP
from algorithms.runtime.context import Stop
from algorithms.runtime.methods import record
from games.arrays import Floats

_SIMPLEX_EDGES = 3000  # up to this many, the simplex method is quicker than interior point
_POLISH = 0.008, 0.08  # the work that a closing vertex is worth, and for a team, of the run's too
_RESOLVED = 1e-7  # HiGHS's tolerances are absolute: payoffs are scaled up until the gap is this


class VertexMaster:
    """Solves the restricted game's LP from scratch in every round."""

    name = "vertex"
    busy = 0.0

    def __init__(self, state: EngineState) -> None:
        pass

    def forecast(self, state: EngineState, most: float) -> float:
        """Return the work of the LP."""
        return _work(RestrictedGame(state))

    def step(self, state: EngineState) -> float:
        """Make each side's plan its part of the LP's optimal vertex."""
        game = RestrictedGame(state)
        large = game.flows[0].edges + game.flows[1].edges > _SIMPLEX_EDGES
        flows = _equilibrium(state, game, solver="ipm" if large else "simplex", **PRECISE)
        for side, folded, flow in zip(state.sides, game.folded, flows, strict=True):
            side.plan = side.unfolded(folded, flow)
        return _work(game)

    def renew(self, state: EngineState) -> bool:
        """Add the replies. It stops once none is new, or the plans are well within the gap."""
        grown = [side.extend_working_set(self.busy) for side in state.sides]
        return any(grown) and not (state.closed and state.gap <= state.wanted / 2)


def polished(
    state: EngineState, own: int, plan: RealizationPlan, averaged: bool
) -> RealizationPlan | None:
    """Return the best plan on the edges of `plan`, as a vertex; None if it is not worth its work.

    It is worth the work that writing out a long lottery would take and, unless the plan is
    `averaged` over iterations, a little more. The LP needs every strategy of the other side's.
    """
    side, rival = state.sides[own], state.sides[1 - own]
    allowed = VertexMaster.name in state.settings.masters
    if not (allowed and rival.complete) or (side.side.members == 1 < rival.side.members):
        return None
    worth = side.writing_work(plan)
    if not averaged:
        worth += _POLISH[0] + _POLISH[1] * state.work * (side.side.members > 1)
    if costs.SPARSE_ENTRY / 2 * rival.graph.edges * np.count_nonzero(plan.flow) > worth:
        return None
    kept = [side.realized(plan.flow, TRACE_FLOW).flow > 0, np.ones(rival.graph.edges, np.bool_)]
    game = RestrictedGame(state, kept[::-1] if own else kept)
    if game.payoff_work > worth or _work(game) > worth:
        return None
    try:
        with record(state.context, VertexMaster.name, _work(game)):
            flow = _equilibrium(state, game)[own]
    except Stop:  # a limit, or HiGHS has failed: the plan stands as it is
        return None
    return side.unfolded(game.folded[own], flow)


def _equilibrium(state: EngineState, game: RestrictedGame, **options: Any) -> tuple[Floats, Floats]:
    program = MaxminLP(game.flows[1], **options)
    program.add_flow(game.flows[0], game.payoff.scipy() * max(1.0, _RESOLVED / state.wanted))
    return program.solve(state.context)


def _work(game: RestrictedGame) -> float:
    """Estimate the LP's work: a pivot for each edge of the smaller side, over every entry."""
    pivots = min(flow.edges for flow in game.flows)
    return 2 * costs.PYTHON_ROUND + costs.GRAPH_EDGE * game.payoff.entries * pivots
