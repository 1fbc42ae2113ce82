"""The default TMECor solver against a team: a double oracle over two restricted belief DAGs."""

import itertools
import math

from algorithms.context import Context
from algorithms.problem import Problem
from algorithms.strategy import JointPlan
from algorithms.terms import TermGame
from algorithms.tmecor.dag import BeliefDag
from algorithms.tmecor.generation import Pricing
from algorithms.tmecor.masters.dag_pair import DagPairLP
from algorithms.tmecor.oracles.layered import LayeredOracle, exact_oracle
from algorithms.tmecor.requirements import begin
from algorithms.tmecor.seeding import self_play
from algorithms.tmecor.sides import offer_plans
from games.arrays import Floats

_SEEDING = 20
_FIRST_PROOF = 4  # bounds are proven at this iteration and each double of it, in case of a limit


def solve(problem: Problem, context: Context) -> None:
    game = begin(problem, context)
    sides = _Side(game, context), _Side(game.swapped(), context)
    found: tuple[list[JointPlan], ...] = context.restore("sides") or ([], [])
    for side, plans in zip(sides, found, strict=True):
        side.dag.add_plans(plans)
    lp = DagPairLP(game, sides[0].dag, sides[1].dag)
    margin, next_proof = 0.45 * context.gap / game.scale, _FIRST_PROOF
    for iteration in itertools.count(1):
        with context.phase("master"):
            team, opponents = lp.solve(context)
        if prove := iteration == next_proof:
            next_proof *= 2
        with context.phase("pricing"):
            objective = game.payoff @ opponents.reach
            value = team.reach @ objective
            replies = (
                sides[0].reply(objective, value + margin, prove),
                sides[1].reply(-team.reach @ game.payoff, margin - value, prove),
            )
        offer_plans(game, context, (team, opponents), (replies[0].bound, replies[1].bound))
        context.report()
        grew = False
        with context.phase("master"):
            for side, reply, plans in zip(sides, replies, found, strict=True):
                grew |= side.dag.add_plans(reply.columns)
                plans += reply.columns if context.checkpointing else []
        context.checkpoint("sides", lambda: found)
        if not grew:
            if all(reply.bound < math.inf for reply in replies) or prove:
                return
            next_proof = iteration + 1  # local search only met plans that the LP already has


class _Side:
    """The team of `game`: its restricted DAG and its oracles."""

    def __init__(self, game: TermGame, context: Context) -> None:
        self.dag = BeliefDag(game.team, context)
        self._exact = exact_oracle(game.team, context, self.dag.states)
        self._layered = LayeredOracle(game.team, context, self._exact)
        if game.team.members == 1:
            self.dag.add_all()  # only their sequence form
        else:
            self.dag.add_plans(self_play(game, context, _SEEDING))

    def reply(self, objective: Floats, target: float, prove: bool) -> Pricing[JointPlan]:
        """Plans that beat `target`, and a bound if there are none or one is asked for."""
        found = self._layered.price(objective, target)
        if found.bound == math.inf and prove:
            best = self._exact.price(objective, target)
            return Pricing([*best.columns, *found.columns], best.bound)
        return found
