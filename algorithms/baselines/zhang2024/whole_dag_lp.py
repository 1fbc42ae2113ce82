"""One LP over both sides' whole belief DAGs: the "DAG" baseline of Zhang, An and Zeng 2024."""

from algorithms.generation.masters.dag_pair import DagPairLP
from algorithms.generation.start import begin
from algorithms.model.problem import Problem
from algorithms.oracles.belief_dag.plans import offer_plans
from algorithms.oracles.exact.whole_dag import WholeDagOracle, whole_dag
from algorithms.runtime.context import Context

_BYTES_PER_ENTRY = 500  # for HiGHS's copies of the LP and its factorisations


def solve(problem: Problem, context: Context, presolve: bool) -> None:
    """Build both belief DAGs, solve one LP, and certify it by exact best responses."""
    game = begin(problem, context, presolve=presolve)
    with context.phase("master"):
        dags = [whole_dag(side, context, _BYTES_PER_ENTRY) for side in (game.team, game.opponent)]
        team, opponents = plans = DagPairLP(game, *dags).solve(context)
    with context.phase("pricing"):
        replies = (
            WholeDagOracle(dags[0]).best_value(game.payoff @ opponents.reach),
            WholeDagOracle(dags[1]).best_value(-team.reach @ game.payoff),
        )
    offer_plans(game, context, plans, replies)
    context.report()
