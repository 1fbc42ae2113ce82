"""`unique-path-lp`: program 5 of Zhang, An and Subrahmanian 2022, on the polytope of eq. 6.

With the unique-path property a member's sequence names the whole joint sequence that leads to it.
Eq. 6 is then the sequence form of one player with perfect recall who makes all the team's moves,
and eq. 4 is that player's behaviour, which the members can follow independently.
"""

import numpy as np
from scipy.sparse import csr_array

from algorithms.model.problem import Problem
from algorithms.model.terms import Side
from algorithms.model.unique_path import violations
from algorithms.numerics.lp.maxmin import MaxminLP
from algorithms.runtime.context import Context, Unsupported
from algorithms.tme.setting import begin, offer_bound, offer_plan, realized
from games.arrays import Longs, offsets
from games.flow import Flow


def solve(problem: Problem, context: Context) -> None:
    """Compute a TME by one LP, or raise `Unsupported` without the unique-path property."""
    for player, infoset in violations(problem):
        label = problem.game.players[player].infoset_labels[infoset]
        raise Unsupported(
            f"the game lacks the unique-path property: seat {player + 1} chooses at {label!r} "
            "without knowing what the team has played"
        )
    game = begin(problem, context)
    flow, numbers, last = _as_one_player(game.team)
    terms = np.arange(game.team.terms)
    payoff = csr_array((np.ones(len(terms)), (last, terms)), (flow.edges, len(terms))) @ game.payoff
    with context.phase("master"):
        program = MaxminLP(game.opponent.flows[0], primal_feasibility_tolerance=1e-9)
        program.add_flow(flow, payoff)
        correlation, opponent = program.solve(context)
    # The lower bound is recomputed from the recovered strategies, so closing the gap checks them.
    offer_plan(game, context, realized(game, (correlation[number] for number in numbers)))
    offer_bound(game, context, flow.best_response(payoff @ opponent)[0])
    context.report()


def _as_one_player(team: Side) -> tuple[Flow, list[Longs], Longs]:
    """Merge the team into one player with perfect recall.

    Returns that player's sequence form, the edge in it of each member's sequences, and the edge of
    each term.
    """
    actions = np.concatenate([flow.actions for flow in team.flows])
    order = np.argsort(np.concatenate(team.depths), kind="stable")
    first = np.empty(len(order), np.int64)
    first[order] = offsets(actions[order])[:-1] + 1
    numbers, own_parent = [], np.zeros(1 + actions.sum(), np.int64)
    ends = np.cumsum([flow.decisions for flow in team.flows])
    for flow, starts in zip(team.flows, np.split(first, ends[:-1]), strict=True):
        shift = np.repeat(starts - flow.first_edge[:-1], flow.actions)
        numbers.append(number := np.arange(flow.edges) + np.r_[0, shift])
        own_parent[number[1:]] = np.repeat(number[flow.link_edge], flow.actions)
    # Edges are numbered by depth, so a term's largest is its last move. Undo them in turn.
    played = np.array([number[own] for number, own in zip(numbers, team.sequences, strict=True)])
    last, parent = played.max(axis=0), np.zeros_like(own_parent)
    while (edge := played.max(axis=0)).any():
        played = np.where(played == edge, own_parent[edge], played)
        parent[edge] = played.max(axis=0)
    return Flow.sequence_form(actions[order], parent[first[order]]), numbers, last
