"""The portfolio's exact methods as one oracle, for the baselines and for checking a bound."""

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.oracles.portfolio.method import Query, Workspace
from algorithms.oracles.portfolio.scheduler import Portfolio
from algorithms.oracles.portfolio.table import Selection
from algorithms.oracles.pricing import Pricing
from algorithms.runtime.context import Context
from games.arrays import Floats


class ExactOracle:
    """A team's best response, by whichever of the selected exact methods turns out cheapest."""

    def __init__(self, side: Side, context: Context, selection: Selection | None = None) -> None:
        self._side = side
        self.portfolio = Portfolio(Workspace(side, context, selection or Selection()))

    def price(self, objective: Floats, target: float) -> Pricing[JointPlan]:
        """Return plans that beat `target` or a proof that none does; at a limit, what there is."""
        query = self.portfolio.answer(Query(self._side, objective, target))
        return Pricing(query.plans, query.bound)
