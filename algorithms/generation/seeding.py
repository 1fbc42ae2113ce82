"""Seeding: the joint plans that a master problem starts with."""

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.numerics.regret import RegretMinimizer
from algorithms.runtime.context import Context

_BATCH = 100  # iterations between checks of the run's limits

_Players = tuple[list[RegretMinimizer], np.random.Generator]


def self_play_plans(
    game: TermGame,
    context: Context,
    iterations: int,
    simultaneous: bool = False,
    shared: bool = True,
) -> list[JointPlan]:
    """Sample a pure joint plan at each iteration of CFR+ self-play (Farina et al. 2021, 6.2).

    The players update in turn, or all from the same plans if `simultaneous`, as in that paper.
    If it is `shared`, each worker plays its share of the iterations; all but the first start from
    random behaviour, so that they do not retrace one another.
    """
    workers = min(context.pool.workers, iterations) if shared else 1
    runs: list[_Players] = []
    for index, rng in enumerate(context.rng.spawn(workers)):
        players = [RegretMinimizer(flow) for flow in (*game.team.flows, *game.opponent.flows)]
        for player in players if index else ():
            player.behaviour = player.flow.behaviour(rng.random(player.flow.edges))
            player.plan = player.flow.realize(player.behaviour)
        runs.append((players, rng))
    plans: list[JointPlan] = []
    with context.phase("seeding"):
        while len(plans) < iterations:
            context.check()
            steps = min(_BATCH, -((len(plans) - iterations) // workers))
            results = context.pool.map(
                _run_iterations, game, [(run, steps, simultaneous) for run in runs]
            )
            runs = [run for run, _ in results]
            plans += [plan for _, sampled in results for plan in sampled]
    return plans[:iterations]


def _run_iterations(
    game: TermGame, job: tuple[_Players, int, bool]
) -> tuple[_Players, list[JointPlan]]:
    """Advance one worker's CFR+ players, and return them with a sampled plan per iteration."""
    (players, rng), steps, simultaneous = job
    team, opponents = slice(game.team.members), slice(game.team.members, None)
    turns = (
        (game.team, team, game.opponent, opponents, game.payoff),
        (game.opponent, opponents, game.team, team, -game.payoff.T),
    )
    sampled = []
    for _ in range(steps):
        sampled.append(tuple(member.flow.sample(member.behaviour, rng) for member in players[team]))
        # A player's plan changes in place, so those who update later see it unless it is copied.
        plans = [player.plan.copy() if simultaneous else player.plan for player in players]
        for side, members, other, other_members, payoff in turns:
            objective = payoff @ other.reach(plans[other_members])
            for index, member in enumerate(players[members]):
                member.observe(side.utility(objective, plans[members], index))
    return (players, rng), sampled
