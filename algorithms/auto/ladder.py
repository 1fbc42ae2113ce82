"""A team's oracle: a ladder of ever dearer searches, each of which adds its finds to a DAG.

1. Local search, from the DAG's best plan and from samples of its play.
2. Annealing, from such samples and from random plans, if the exact oracle is dear.
3. The subset program over only the actions that good plans come close to playing, on ever larger
   budgets. Between dear proofs, every worker tries other draws of those actions.
4. The exact oracle, which proves the bounds. Where it has a relaxation, that gives rough ones on
   the way.
"""

from functools import cached_property

import numpy as np

from algorithms.model.strategy import JointPlan
from algorithms.numerics import costs
from algorithms.oracles.belief_dag.dag import BeliefDag
from algorithms.oracles.exact.relaxation.search import Progress, RelaxationSearch
from algorithms.oracles.exact.subset.layout import Layout
from algorithms.oracles.exact.subset.program import STATE_WORK
from algorithms.oracles.heuristic.annealing import Annealing
from algorithms.oracles.heuristic.local_search import LocalSearch
from algorithms.oracles.heuristic.narrowing import Narrowing
from algorithms.oracles.portfolio import ExactOracle
from algorithms.oracles.pricing import Pricing
from algorithms.runtime.context import Context
from algorithms.runtime.pool import Batch
from games.arrays import Floats, Ints

_RUNGS = (0.004, 0.06, 0.3, 1.0, 8.0)  # seconds for each narrowed program
_WORTH_ANNEALING = 1.0  # seconds of the exact search
_ANNEALING_SHARE = 0.15  # of those
_ANNEALED = (4, 4, 8, 8) + (16,) * 12  # starts for each worker, in successive batches
_WORTH_RETRYING = 10.0  # seconds of the exact search
_RETRIES = (0.01, 0.01, 0.01, 0.03) * 5  # their budgets, as shares of that
_BYTES_PER_SECOND = 1.5e9  # of a rung: tables that it can afford to keep
_WORTH_NARROWING = 1.5  # a rung is skipped unless the exact oracle costs this many times more
_SEARCH_SECONDS = 6e-7  # for each term: local search, and choosing the actions
_POLICY_SECONDS = 1e-3
_ROUNDING = 1e-14
_KEPT = 8  # local optima that join the DAG
_RANKING = 3  # and that rank the actions
_WORTH_SHARING = 0.5  # seconds of the subset program, above which it goes to the pool


class Ladder:
    def __init__(self, dag: BeliefDag, exact: ExactOracle, context: Context) -> None:
        self._dag, self._exact, self._context = dag, exact, context
        self._program = exact.program
        self._whole = self._program.whole
        self._whole_seconds = self._program.work(self._whole)
        self._search_seconds = _SEARCH_SECONDS * dag.side.terms
        self._round_seconds = _WORTH_NARROWING * (self._search_seconds + _RUNGS[0])
        self.seconds = 0.0  # so far, by the count of the work
        self.unfinished = False  # the last exact search has neither beaten its target nor met it
        self._missed = False  # one has found a plan that the rungs did not

    @property
    def exact_seconds(self) -> float:
        return self._exact.seconds

    @property
    def has_policy(self) -> bool:
        """Whether the exact search is the subset program run here, which answers every belief."""
        seconds, whole = self._whole_seconds, self._whole
        shared = self._context.pool.workers > 1 and seconds > _WORTH_SHARING
        return (
            self._exact.by_subsets and not shared and bool(whole.kept.all()) and self._fits(whole)
        )

    def rungs(self, allowance: float = 0.0) -> list[float]:
        """The budgets worth trying before the exact oracle, if that is over `allowance`.

        The first is the largest that is within it.
        """
        exact = self._exact.seconds
        if exact <= max(allowance, self._round_seconds):
            return []
        worth = min(exact, self._whole_seconds / _WORTH_NARROWING)
        rungs = [_RUNGS[0], *(seconds for seconds in _RUNGS[1:] if seconds < worth)]
        cheap = sum(seconds <= allowance for seconds in rungs)
        return rungs[max(0, cheap - 1) :]

    def search_locally(self, objective: Floats, starts: Floats, play: Floats | None) -> None:
        """Improve the `starts` [starts, sequences].

        Given how often the team takes each action, in `play`, it ranks them for the next rungs.
        """
        plans = self._search.improve(objective, starts)[1][:_KEPT]
        self._dag.add_plans([self._search.joint_plan(plan) for plan in plans])
        if play is not None:
            regrets = [self._search.regrets(objective, plan) for plan in plans[:_RANKING]]
            self._narrowing.rank(np.array(regrets), play)
        self.seconds += _POLICY_SECONDS + self._search_seconds

    def annealings(self) -> list[int]:
        """The starts of each batch that is worth trying before the exact search."""
        if (exact := self._exact.seconds) < _WORTH_ANNEALING:
            return []
        afforded = np.cumsum(_ANNEALED) * self._annealing.work <= _ANNEALING_SHARE * exact
        return list(_ANNEALED[: afforded.sum()])

    def anneal(self, objective: Floats, good: Floats, starts: int) -> None:
        """Each worker makes so many `starts`, unless the time limit would come first."""
        context, seconds = self._context, starts * self._annealing.work
        if seconds < context.seconds_left:
            plans = self._annealing.plans(objective, good, starts * context.pool.workers)
            self._dag.add_plans(plans)
            self.seconds += seconds

    def search_narrowly(self, objective: Floats, busy: Ints, target: float, seconds: float) -> None:
        room = min(seconds * _BYTES_PER_SECOND, self._context.memory_limit / 8)
        layout = self._narrowing.within(seconds / costs.VECTOR_STEP, room)
        if self._fits(layout):
            self._run(layout, objective, busy, target)

    def retries(self) -> list[float]:
        """The budgets of further narrowed programs, which may yet spare a dear exact search.

        There are none before the first such search: its plan is often beyond their reach.
        """
        exact = self._exact
        if exact.relaxing or exact.seconds < _WORTH_RETRYING or not self._missed:
            return []
        return [min(share * exact.seconds, _RUNGS[-1]) for share in _RETRIES]

    def search_again(self, objective: Floats, target: float, seconds: float) -> None:
        steps = seconds / costs.VECTOR_STEP
        self._dag.add_plans(self._narrowing.plans(objective, target, steps, self._context))
        self.seconds += seconds

    def search_exactly(self, objective: Floats, busy: Ints, target: float, known: Floats) -> float:
        """Returns a bound, unless a limit comes first. The DAG earns `known` from each belief."""
        context = self._context
        context.details.setdefault("exact_calls", 0)
        if self.has_policy:
            context.details["exact_calls"] += 1
            return self._run(self._whole, objective, busy, target, known)
        exact, before = self._exact, self._exact.spent
        relaxing, expected = exact.relaxing, exact.seconds
        found = exact.price(objective, target, once=True)
        self.seconds += exact.spent - before if relaxing else expected
        unproven = found.bound > target >= known[0]
        self._missed |= unproven and bool(found.columns) and not relaxing
        self.unfinished = unproven and not found.columns
        context.details["exact_calls"] += bool(found.bound < np.inf) and not self.unfinished
        return self._taken(found)

    def bound_roughly(self, objective: Floats, value: float, slack: float, seconds: float) -> float:
        """A bound by the relaxation, within `slack` of the best plan if `seconds` are enough."""
        found = self._relaxation.tighten(objective, value + slack, slack, seconds)
        self.seconds += self._relaxation.work
        return self._taken(found)

    def start_roughly(
        self, objective: Floats, value: float, slack: float, seconds: float
    ) -> Batch[Progress]:
        """The same on another worker."""
        return self._relaxation.start(objective, value + slack, slack, seconds)

    def collect_roughly(self, started: Batch[Progress]) -> float:
        return self._taken(self._relaxation.collect(started))

    @property
    def _relaxation(self) -> RelaxationSearch:
        assert self._exact.relaxation
        return self._exact.relaxation

    def _taken(self, found: Pricing[JointPlan]) -> float:
        if not self._context.reason_to_stop():  # the bound must still get out
            self._dag.add_plans(found.columns)
        return found.bound

    @cached_property
    def _search(self) -> LocalSearch:
        return LocalSearch(self._dag.side, self._context.pool, self._context.rng)

    @cached_property
    def _annealing(self) -> Annealing:
        return Annealing(self._search, self._context)

    @cached_property
    def _narrowing(self) -> Narrowing:
        return Narrowing(self._program, self._context.rng)

    def _fits(self, layout: Layout) -> bool:
        return layout.bytes < 1e7 or layout.bytes < self._context.bytes_left / 2

    def _run(
        self,
        layout: Layout,
        objective: Floats,
        busy: Ints,
        target: float,
        known: Floats | None = None,
    ) -> float:
        """Solve the subset program, and follow its policy from the `busy` beliefs, or its plan."""
        self.seconds += self._program.work(layout)
        if layout.kept.all():
            tables = self._program.fill(layout, objective, self._context.check)
            settled = None
            if known is not None:
                best = tables.belief_values(self._dag.beliefs)
                settled = best - known <= _ROUNDING * np.abs(best)
            followed = self._dag.add_policy(tables.policy, busy, settled)
            self.seconds += _POLICY_SECONDS + STATE_WORK * followed
            return tables.value
        value, plan = self._program.best(layout, objective, self._context.check, target)
        self._dag.add_plans([plan] if plan else [])
        return value
