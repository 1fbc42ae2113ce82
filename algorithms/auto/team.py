"""A team as a side of the engine: a belief DAG that is whole, or grows under a ladder."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from algorithms.auto.ladder import Ladder
from algorithms.auto.rough import RoughBounds, is_late
from algorithms.auto.side import Contender, Play, Proof
from algorithms.model.strategy import JointPlan, Strategy
from algorithms.model.terms import Side
from algorithms.oracles.belief_dag import lottery
from algorithms.oracles.belief_dag.dag import BeliefDag
from algorithms.oracles.portfolio import ExactOracle
from algorithms.runtime.context import Context
from games.arrays import Bools, Floats

_STARTS = 8  # of local search
# Growing a DAG takes some dozens of rounds. The whole one is built if it costs less than they do:
_GROWING_SECONDS = 0.01, 8e-5  # to start, and for each public state
_GROWING_CALLS = 4  # of the exact oracle, or of local search if that is cheaper
_GROWING_BY_PLANS = 0.15
_LOCAL_SECONDS = 0.02
_PROOF_SPACING = 8  # times its cost, at least, between two proofs that are not yet needed
_LOTTERY_BYTES = 1.5e9  # the most that a returned strategy may hold
_LOTTERY_SHARE = 0.2  # of the memory limit, if that is less
_SHORT_LOTTERY = 32  # joint plans that are always affordable
_SECONDS_PER_BYTE = 5e-9  # of a lottery


class Team(Contender):
    def __init__(self, side: Side, context: Context, seeds: Callable[[], list[JointPlan]]) -> None:
        self._context = context
        self._exact = exact = ExactOracle(side, context)
        states = exact.program.states
        growing = _GROWING_SECONDS[0] + _GROWING_SECONDS[1] * len(states.actor)
        growing += _GROWING_CALLS * min(exact.seconds, _LOCAL_SECONDS)
        # Growth is slower if each round finds only a few plans.
        exact.buy_whole(growing + (0.0 if exact.by_subsets else _GROWING_BY_PLANS))
        self.complete = exact.whole is not None
        self.dag = exact.whole.dag if exact.whole else BeliefDag(side, context, states)
        if not self.complete:
            with context.phase("seeding"):
                self.dag.add_plans(seeds())
        self._ladder = Ladder(self.dag, exact, context)
        self._rough = RoughBounds(self._ladder, exact, context)
        super().__init__(side, exact.whole.graph if exact.whole else self.dag.graph())
        self._bytes = sum(map(len, side.reduced))  # of one joint plan
        room = min(_LOTTERY_BYTES, _LOTTERY_SHARE * context.memory_limit)
        self.longest_lottery = max(1, int(room / self._bytes))
        self._share_of_longest = 1.0  # that the last lottery to be counted came to
        self._counted_at = math.inf  # the gap then
        self._proven_at = 0.0
        self._last_call = False

    @property
    def seconds(self) -> float:
        return self._ladder.seconds

    @property
    def unfinished(self) -> bool:
        return self._ladder.unfinished

    @property
    def state(self) -> Any:
        relaxation = None if self.complete else self._exact.relaxation
        progress = relaxation and relaxation.progress
        return super().state, self.complete, self.dag.states, self.dag.tables, progress

    def resume(self, state: Any) -> None:
        own, self.complete, states, tables, progress = state
        if progress and self._exact.relaxation:
            self._exact.relaxation.progress = progress
        if self.complete:
            self.dag = BeliefDag(self.side, self._context, states)
        self.dag.tables = tables
        self._start(self.dag.graph())
        super().resume(own)

    def adopt_whole(self, elapsed: float) -> bool:
        """Move to the whole DAG if it has become worth building, and say so."""
        if not self.complete and not self._exact.by_subsets:
            self._exact.buy_whole(elapsed / 2)
        if self.complete or not (whole := self._exact.whole):
            return False
        self.complete, self.dag = True, whole.dag
        self._start(whole.graph)
        return True

    def forget(self) -> None:
        """Drop any proof under way, since the rival's play may be on a graph that is replaced."""
        self._rough.cancel()

    def search(self, objective: Floats, busy: float, allowance: float) -> None:
        self._ladder.unfinished = False
        if self.complete:
            super().search(objective, busy, allowance)
            return
        self._objective, self.bound = objective, math.inf
        self._busy = np.flatnonzero(self.play.inflow > busy).astype(np.int32)
        self._rungs = self._ladder.rungs(allowance)
        self.evaluate(objective)
        if self._rungs or not self._ladder.has_policy:
            self._search_locally()
        if self._rungs:
            self._ladder.search_narrowly(objective, self._busy, -math.inf, self._rungs[0])
        else:
            self.bound = self._ladder.search_exactly(objective, self._busy, -math.inf, self._values)
        self._take_in()

    def prove(self, rival: Play, target: float, elapsed: float) -> list[Proof]:
        if self.complete:
            return super().prove(rival, target, elapsed)
        for starts in self._ladder.annealings() if self._rungs else ():
            if self.value <= target:
                self._ladder.anneal(self._objective, self._samples(), starts)
                self._take_in()
        for seconds in self._rungs[1:]:
            if self.value <= target:
                self._ladder.search_narrowly(self._objective, self._busy, target, seconds)
                self._take_in()
        for seconds in self._ladder.retries() if self._rungs else ():
            if self.value <= target:
                self._search_locally()
                self._ladder.search_again(self._objective, target, seconds)
                self._take_in()
        needed = self.value <= target < self.bound
        earlier = self._rough.collect(elapsed, at_once=needed)
        if needed or (self.bound == math.inf and self._due(elapsed)):
            bound = self._ladder.search_exactly(self._objective, self._busy, target, self._values)
            self.bound = min(self.bound, bound)
            self._proven_at = self._rough.last = elapsed + self._ladder.exact_seconds
        elif self.bound == math.inf:
            self.bound = self._rough.bound(rival, self._objective, self.value, target, elapsed)
        self._take_in()
        return earlier + super().prove(rival, target, elapsed)

    def exact_value(self, objective: Floats) -> float:
        if self.complete:
            return super().exact_value(objective)
        return self._exact.price(objective, -math.inf).bound

    def writing_seconds(self, play: Play) -> float:
        length = lottery.longest(play.plan, play.inflow) * self._share_of_longest
        return length * self._bytes * _SECONDS_PER_BYTE

    def returnable(self, play: Play, seconds: float, gap: float | None) -> tuple[Play, float]:
        each = self._bytes * _SECONDS_PER_BYTE
        limit = int(min(self.longest_lottery, max(seconds / each, _SHORT_LOTTERY)))
        longest = lottery.longest(play.plan, play.inflow)
        length, plan = longest * self._share_of_longest, self.padded(play.plan)
        # Counting is dear, so it is done again only once the gap has fallen well.
        if length > limit and gap is not None and gap <= self._counted_at / 4:
            length, self._counted_at = lottery.length(self.graph, plan, limit + 1), gap or math.inf
            self._share_of_longest = length / longest if length <= limit else 1.0
        if length > limit:
            play, length = self.realized(lottery.apportioned(self.graph, plan, limit)), limit
        return play, length * each

    def strategy(self, play: Play, tail: float = 0.0) -> Callable[[], Strategy]:
        return partial(self.dag.strategy, self.graph, self.padded(play.plan), tail)

    def _due(self, elapsed: float) -> bool:
        """Whether to prove a bound anyway: as the run's work doubles, and before its time limit."""
        cost = self._ladder.exact_seconds
        if self._exact.relaxing:
            return False
        last = not (self._exact.relaxation or self._last_call) and is_late(self._context, 2 * cost)
        self._last_call |= last
        return last or elapsed - self._proven_at > max(_PROOF_SPACING * cost, elapsed / 3)

    def _take_in(self) -> None:
        if self.dag.edges.size > self.graph.edges:
            self.graph = self.dag.graph()
            self.evaluate(self._objective)

    def _search_locally(self) -> None:
        starts = self._samples()
        play = self._actions(self.padded(self.play.plan)) + starts[0] if self._rungs else None
        self._ladder.search_locally(self._objective, starts, play)

    def _samples(self) -> Floats:
        """Pure plans [plans, sequences]: the last reply, and then some from the team's play."""
        plan, rng = self.padded(self.play.plan), self._context.rng
        # The fullest edge, once each is divided by an exponential draw, is a sample of the play.
        draws = (plan / rng.exponential(size=len(plan)) for _ in range(_STARTS - 1))
        paths = [self.graph.pure(self._best), *(self.realized(w, np.inf).plan for w in draws)]
        return np.array([self._actions(path) for path in paths])

    def _actions(self, plan: Floats) -> Floats:
        return lottery.action_flows(self.dag.states, self._decides, self.dag.edges, plan)

    @cached_property
    def _decides(self) -> Bools:
        return self.dag.states.decides
