"""The default TMECor solver against a team: a double oracle over two restricted belief DAGs.

Regret minimisation is rough, but cheaply finds most of the edges that an equilibrium needs. Once
the DAGs have all but stopped growing, one warm LP takes over and closes the gap.
"""

import math

from algorithms.generation.masters.dag_pair import DagPairLP
from algorithms.generation.masters.dag_regret import DagPairRegret
from algorithms.generation.seeding import self_play
from algorithms.generation.start import begin
from algorithms.model.problem import Problem
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.response.beliefs.dag import BeliefDag
from algorithms.response.beliefs.plans import DagPlan, offer_plans
from algorithms.response.layered import LayeredOracle, exact_oracle
from algorithms.response.pricing import Pricing
from algorithms.running.context import Context
from games.arrays import Floats

_SEEDS = 20  # iterations of CFR+ self-play
_STEPS = 25  # of regret minimisation in the first round; each later round has one more
_WINDOW = 5  # regret minimisation ends once so many rounds
_SETTLED = 0.005  # have together grown the DAGs by less than this share


def solve(problem: Problem, context: Context) -> None:
    game = begin(problem, context, presolve=True)
    contest = _Contest(game, context)
    dags = [side.dag for side in contest.sides]

    regret, sizes = DagPairRegret(game, *dags), [contest.edges]
    while len(sizes) <= _WINDOW or sizes[-1] > (1 + _SETTLED) * sizes[-1 - _WINDOW]:
        with context.phase("master"):
            regret.extend()
            regret.iterate(_STEPS + len(sizes) - 1, context)
            plans, replies = regret.averages()
        contest.answer(plans, replies)
        sizes.append(contest.edges)

    lp, stalled = DagPairLP(game, *dags), False
    while True:
        with context.phase("master"):
            team, opponents = plans = lp.solve(context)
        value, before = team.reach @ game.payoff @ opponents.reach, contest.edges
        contest.answer(plans, (value, -value), prove=stalled)
        if stalled and contest.edges == before:
            return
        # Local search may have met only plans that the LP has. Then the exact oracles decide.
        stalled = contest.edges == before


class _Contest:
    """Both sides, each growing its DAG in answer to the other's play."""

    def __init__(self, game: TermGame, context: Context) -> None:
        self._game, self._context = game, context
        self.sides = _Side(game, context), _Side(game.swapped(), context)
        for side, tables in zip(self.sides, context.restore("dags") or (), strict=False):
            side.dag.tables = tables

    @property
    def edges(self) -> int:
        return sum(side.dag.edges.size for side in self.sides)

    def answer(
        self, plans: tuple[DagPlan, DagPlan], known: tuple[float, float], prove: bool = False
    ) -> None:
        """One iteration: seek replies to `plans` that earn more than the DAGs are `known` to."""
        game, context = self._game, self._context
        margin = 0.45 * context.gap / game.scale
        # Bounds are also proven whenever the iterations double, for a run that meets a limit.
        prove |= (context.iterations + 1).bit_count() == 1
        with context.phase("pricing"):
            replies = [
                side.reply(other.reach, value + margin, prove)
                for side, other, value in zip(self.sides, plans[::-1], known, strict=True)
            ]
        offer_plans(game, context, plans, (replies[0].bound, replies[1].bound))
        context.report()
        with context.phase("master"):
            for side, reply in zip(self.sides, replies, strict=True):
                side.dag.add_plans(reply.columns)
        context.checkpoint("dags", lambda: [side.dag.tables for side in self.sides])


class _Side:
    """The team of `game`: its restricted DAG and its oracles."""

    def __init__(self, game: TermGame, context: Context) -> None:
        self.dag = BeliefDag(game.team, context)
        self._payoff = game.payoff
        self._exact = exact_oracle(game.team, context, self.dag.states)
        self._layered = LayeredOracle(game.team, context, self._exact)
        if game.team.members == 1:
            self.dag.add_all()  # only their sequence form
        else:
            self.dag.add_plans(self_play(game, context, _SEEDS))

    def reply(self, reach: Floats, target: float, prove: bool) -> Pricing[JointPlan]:
        """Plans that beat `target` against the other side's `reach`, or a bound, or both."""
        objective = self._payoff @ reach
        found = self._layered.price(objective, target)
        if found.bound == math.inf and prove:
            best = self._exact.price(objective, target)
            return Pricing([*best.columns, *found.columns], best.bound)
        return found
