"""The default TMECor solver for a team against one opponent.

One belief DAG grows under one oracle, while three masters take over from each other:

1. regret minimisation, which is rough but finds most of the edges that matter;
2. proximal steps, which close the gap;
3. the warm LP, for gaps too fine for an interior-point method.
"""

from algorithms.auto.ladder import LadderOracle
from algorithms.auto.proximal import ProximalMaster
from algorithms.auto.regret import RegretMaster
from algorithms.auto.restricted import RestrictedDag
from algorithms.generation.loop import generate
from algorithms.generation.masters.dag import DagMaster
from algorithms.generation.seeding import self_play
from algorithms.generation.start import begin
from algorithms.model.problem import Problem
from algorithms.response.layered import LayeredOracle, exact_oracle
from algorithms.running.context import Context, Stop

_SEEDS = 4  # iterations of CFR+ self-play


def solve(problem: Problem, context: Context) -> None:
    game = begin(problem, context, presolve=True)
    with context.phase("seeding"):
        restricted = RestrictedDag(game, context)
        restricted.add(self_play(game, context, _SEEDS))
    with context.phase("pricing"):
        oracle = LadderOracle(restricted, context)
    generate(game, context, RegretMaster(restricted, context), oracle, resumable=False)

    proximal = ProximalMaster(restricted, context)
    try:
        generate(game, context, proximal, oracle, resumable=False)
    except Stop as stop:
        if stop.status != "optimal":
            raise
    with context.phase("master"):
        if vertex := proximal.vertex():
            context.offer(lower=game.value(vertex.lower), team=vertex.team)
    context.report(iterations=0)
    if proximal.closed and restricted.opponent.edges > restricted.longest_lottery:
        raise Stop(
            "iteration_limit",
            f"the value is at least {game.value(proximal.lower):.9g}, but guaranteeing that takes "
            f"a lottery over more than {restricted.longest_lottery:,} joint plans",
        )

    exact = exact_oracle(game.team, context, restricted.dag.states)
    master = DagMaster(game, context, restricted.dag)
    generate(game, context, master, LayeredOracle(game.team, context, exact), resumable=False)
