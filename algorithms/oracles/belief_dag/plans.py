"""A side's flow through its belief DAG, and the bounds that a pair of such flows proves."""

from typing import NamedTuple

from algorithms.model.strategy import Strategy
from algorithms.model.terms import TermGame
from algorithms.oracles.belief_dag.dag import DagView
from algorithms.runtime.context import Context
from games.arrays import Floats


class DagPlan(NamedTuple):
    """One side's flow through its belief DAG."""

    view: DagView
    flow: Floats  # [the view's edges]
    reach: Floats  # [terms]

    def strategy(self) -> Strategy:
        """Return the strategy of the original game that plays as this flow does."""
        dag = self.view.dag
        if dag.side.members == 1:
            return dag.side.strategy([1.0], [(self.reach,)])
        return self.view.strategy(self.flow)


def offer_plans(
    game: TermGame, context: Context, plans: tuple[DagPlan, DagPlan], replies: tuple[float, float]
) -> None:
    """Offer both sides' `plans`, given the most that each side can earn against the other's."""
    context.offer(
        lower=game.value(-replies[1]),
        team=plans[0].strategy,
        upper=game.value(replies[0]),
        opponent=plans[1].strategy,
    )
