"""Alternating maximisation for a bilinear program: fix all factors but one, and solve the LP."""

import numpy as np
from scipy.sparse import csr_array

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.numerics.lp.maxmin import MaxminLP
from algorithms.runtime.context import Context, SolverError
from algorithms.tme.setting import guaranteed

_MOST_ROUNDS = 5


def polished(game: TermGame, plan: JointPlan, context: Context) -> JointPlan:
    """Improve `plan` by optimising one member at a time, for as long as that gains."""
    value = guaranteed(game, plan)
    for _ in range(_MOST_ROUNDS):
        before = value
        for member in range(len(plan)):
            try:
                moved = _with_best_reply(game, plan, member, context)
            except SolverError:  # the search does not depend on this
                return plan
            if (gained := guaranteed(game, moved)) > value:
                plan, value = moved, gained
        if value - before <= context.gap / game.scale / 4:
            break
    return plan


def _with_best_reply(game: TermGame, plan: JointPlan, member: int, context: Context) -> JointPlan:
    team, flow = game.team, game.team.flows[member]
    others = team.reach((*plan[:member], np.ones(flow.edges), *plan[member + 1 :]))
    places = team.sequences[member], np.arange(team.terms)
    lp = MaxminLP(game.opponent.flows[0])
    lp.add_flow(flow, csr_array((others, places), shape=(flow.edges, team.terms)) @ game.payoff)
    return (*plan[:member], flow.realize(lp.solve(context)[0]), *plan[member + 1 :])
