"""Predictive CFR+ on both sides' whole belief DAGs (Zhang, Farina and Sandholm 2022).

An average flow uses nearly every edge, and a lottery that mixes to it needs about as many entries.
So the bounds are those of a thinned average, whose lottery is small.
"""

from collections.abc import Iterator

import numpy as np

from algorithms.context import Context
from algorithms.problem import Problem
from algorithms.regret.minimizer import RegretMinimizer
from algorithms.terms import TermGame
from algorithms.tmecor.oracles.whole_dag import WholeDagOracle, whole_dag
from algorithms.tmecor.requirements import begin
from algorithms.tmecor.sides import DagPlan, offer_plans
from games.arrays import Floats

_BYTES_PER_ENTRY = 160  # for the flow, the regrets and the averages
_LOSS = 0.02  # the share of the gap that thinning one side may give up
_EDGES_PER_ITERATION = 4  # so drawing up the lottery never takes much longer than the run did
_HALVINGS = 6  # of that many edges, tried in search of a smaller lottery
_RESOLUTION = 1e-13  # relative to the largest payoff; no further iteration can narrow such a gap


def solve(problem: Problem, context: Context) -> None:
    game = begin(problem, context)
    with context.phase("master"):
        sides = game.team, game.opponent
        dags = [WholeDagOracle(whole_dag(side, context, _BYTES_PER_ENTRY)) for side in sides]
    games = game, game.swapped()
    players = context.restore("regrets") or [
        RegretMinimizer(d.view.flow, "pcfr-plus") for d in dags
    ]
    finishing = [dag.terms.T for dag in dags]
    floor = 2 * problem.rounding + _RESOLUTION * np.abs(problem.payoff).max()
    while context.upper - context.lower > floor:
        iterations = max(10, players[0].steps // 20)
        with context.phase("master"):
            for _ in range(iterations):
                context.check()
                for own, other in (0, 1), (1, 0):
                    objective = games[own].payoff @ (finishing[other] @ players[other].plan)
                    players[own].observe(dags[own].terms @ objective)
                context.iterations += 1
        with context.phase("pricing"):
            most = _EDGES_PER_ITERATION * players[0].steps
            _offer_thinned(games, dags, [p.average() for p in players], most, context)
        context.report(iterations=0)
        context.checkpoint("regrets", lambda: players)


def _offer_thinned(
    games: tuple[TermGame, TermGame],
    dags: list[WholeDagOracle],
    flows: list[Floats],
    most: int,
    context: Context,
) -> None:
    """Offer both sides' `flows`, each cut down to a lottery of at `most` so many more plans."""

    def assess(own: int, flow: Floats) -> tuple[DagPlan, float]:
        """One side's plan, and the most that the other side earns against it."""
        plan = DagPlan(dags[own].view, flow, flow @ dags[own].terms)
        return plan, dags[1 - own].best_value(games[1 - own].payoff @ plan.reach)

    assessed = [assess(own, flow) for own, flow in enumerate(flows)]
    allowance = _LOSS * (assessed[0][1] + assessed[1][1])
    for own, (plan, reply) in enumerate(assessed):
        if games[own].team.members > 1:
            for flow in _thinnings(plan, most):
                assessed[own] = assess(own, flow)
                if assessed[own][1] <= reply + allowance:
                    break
    (team, against_team), (opponents, against_opponents) = assessed
    offer_plans(games[0], context, (team, opponents), (against_opponents, against_team))


def _thinnings(plan: DagPlan, most: int) -> Iterator[Floats]:
    """The flow on each belief's fullest edge and on ever more of the others, up to `most`.

    With `n` other edges, it is a lottery over at most `n + 1` joint plans.
    """
    flow, carried = plan.view.flow, plan.flow
    peaks = np.repeat(np.maximum.reduceat(carried, flow.first_edge[:-1]), flow.actions)
    tied = 1 + np.flatnonzero(carried[1:] == peaks)
    fullest = tied[np.searchsorted(tied, flow.first_edge[:-1])]
    weights = np.zeros(flow.edges)
    weights[fullest] = np.maximum(carried[fullest], np.finfo(float).tiny)
    others = 1 + np.flatnonzero((carried[1:] > 0) & (weights[1:] == 0))
    others = others[np.argsort(-carried[others], kind="stable")[:most]]
    for halvings in range(_HALVINGS, -1, -1):
        kept = others[: len(others) >> halvings]
        weights[kept] = carried[kept]
        yield flow.realize(weights)
