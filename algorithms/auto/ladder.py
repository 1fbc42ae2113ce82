"""`auto`'s oracle: a ladder of ever dearer searches, climbed only while they find nothing."""

import numpy as np

from algorithms.auto.restricted import Column, RestrictedDag
from algorithms.model.strategy import JointPlan
from algorithms.response.layered import STEPS_PER_SECOND, exact_oracle
from algorithms.response.local_search import LocalSearch
from algorithms.response.narrowing import Narrowing
from algorithms.response.pricing import Oracle, Pricing
from algorithms.response.subset.layout import Layout
from algorithms.response.subset.program import SubsetProgram
from algorithms.running.context import Context
from games.arrays import Floats

_RUNGS = (6e7, 1e9, 1.6e10)  # in steps of the subset program; the first takes about 10 ms
_WORTH_NARROWING = 2.5  # a rung is skipped unless the whole program costs this many times more
_SEARCH_STEPS = 3e3  # for each term: as long as local search and choosing the actions take
_STEPS_PER_EDGE = 1e4  # take about as long as adding an edge to the DAG
_SMALL_DAG = 3e5  # edges
_STARTS = 8
_KEPT = 3


class LadderOracle:
    """Where the whole subset program is cheap, or else the whole DAG small, it is the only rung.

    Otherwise local search comes first. Then the program runs over only the actions that good plans
    come close to playing, with more of them on each rung. Last is the exact oracle, which alone
    proves a bound.
    """

    def __init__(self, restricted: RestrictedDag, context: Context) -> None:
        team, states = restricted.game.team, restricted.dag.states
        self._restricted = restricted
        self._context = context
        self._program = SubsetProgram.of(states)
        self._whole = self._program.layout()
        self._steps = self._whole.steps.sum()
        worth = self._steps / _WORTH_NARROWING - _SEARCH_STEPS * team.terms
        self._rungs = [steps for steps in _RUNGS if steps < worth]
        self._last_call = False
        self._search = LocalSearch(team, context.pool, context.rng)
        self._narrowing = Narrowing(self._program, context.rng)
        # Hidden moves give the subset program many types, of which few are ever live together.
        edges = min(self._steps / _STEPS_PER_EDGE, _SMALL_DAG)
        self._complete = bool(self._rungs) and restricted.complete(edges)
        self._exact: Oracle[JointPlan] | None = None
        parallel = self._rungs[1:] and context.pool.workers > 1
        in_place = self._whole.kept.all() and self._fits(self._whole) and not parallel
        if not (self._complete or in_place):
            self._exact = exact_oracle(team, context, states)

    def price(self, objective: Floats, target: float) -> Pricing[Column]:
        if self._complete:
            view = self._restricted.whole
            return Pricing([], view.flow.best_response(view.terms() @ objective)[0])
        columns: list[Column] = []
        if self._rungs:
            value = self._search_locally(objective, columns)
            for steps in self._rungs:
                layout = self._narrowing.within(steps)
                if self._fits(layout):
                    value = max(value, self._run(layout, objective, target, columns))
                if value > target:
                    if not self._last_chance():
                        return Pricing(columns)
                    break
        details = self._context.details
        details["exact_calls"] = details.get("exact_calls", 0) + 1
        if self._exact is None:
            return Pricing(columns, self._run(self._whole, objective, target, columns))
        exact = self._exact.price(objective, target)
        return Pricing([*columns, *exact.columns], exact.bound)

    def _fits(self, layout: Layout) -> bool:
        return layout.bytes < self._context.bytes_left / 2

    def _last_chance(self) -> bool:
        """True once: when the time limit is about to rule out proving any bound."""
        context = self._context
        needed = min(self._steps / STEPS_PER_SECOND, context.time_limit / 3)
        due = context.seconds_left < needed and not self._last_call
        self._last_call |= due
        return due

    def _run(
        self, layout: Layout, objective: Floats, target: float, columns: list[Column]
    ) -> float:
        """Solve the subset program, and add its policy to `columns`, or else its plan."""
        if layout.kept.all():
            tables = self._program.fill(layout, objective, self._context.check)
            columns.append(tables.policy)
            return tables.value
        value, plan = self._program.best(layout, objective, self._context.check, target)
        columns += [plan] if plan else []
        return value

    def _search_locally(self, objective: Floats, columns: list[Column]) -> float:
        """Improve the DAG's best plan and samples of its play, and rank the actions by them."""
        view = self._restricted.whole
        moves, play = view.moves(), self._restricted.played(view)
        best = view.flow.best_response(view.terms() @ objective)[1]
        paths = [best, *(view.flow.sample(play, self._context.rng) for _ in range(_STARTS - 1))]
        values, plans = self._search.improve(objective, np.array(paths) @ moves)
        columns += [self._search.joint_plan(plan) for plan in plans[:_KEPT]]
        regrets = [self._search.regrets(objective, plan) for plan in plans[:_KEPT]]
        self._narrowing.rank(np.array(regrets), (play + best) @ moves)
        return values[0]
