"""The team's exact best response, by whichever of three methods turns out cheapest.

The subset program's cost is known beforehand, the whole DAG's one level ahead, and a MIP's only
afterwards. So the MIP gets a share of the time that a sure method would take, and the DAG is built
for as long as has been spent without it.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache, partial

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.response.arrangement import arrangements, whole_seconds
from algorithms.response.beliefs.dag import BeliefDag
from algorithms.response.pricing import Oracle, Pricing
from algorithms.response.subset.oracle import SubsetOracle
from algorithms.response.subset.program import STATE_SECONDS, STEPS_PER_SECOND
from algorithms.response.whole_dag import WholeDagOracle
from algorithms.running.context import Context, Stop
from games.arrays import Floats

_MIP_SECONDS = 0.01, 3e-5  # the least that a MIP takes: to start, and for each term
_MIP_SHARE = 0.1  # of the subset program's time
_PATIENCE = 8  # times its least, for a MIP's first try; each later one has twice as long
_DAG_BYTES_PER_SECOND = 4e8  # of building it, with the room to use it
_OVERESTIMATE = 4  # the whole DAG may cost this many times less than it seems to


class ExactOracle:
    def __init__(self, side: Side, context: Context) -> None:
        self._side, self._context = side, context
        self._programs = arrangements(side)
        self.program = self._programs[0]
        self.whole: WholeDagOracle | None = None
        self._spent = 0.0  # by the count of the work, or the time allowed for a MIP that failed
        self._patience = _PATIENCE * (_MIP_SECONDS[0] + _MIP_SECONDS[1] * side.terms)
        self._dags = [BeliefDag(side, context, program.states) for program in self._programs]

    @property
    def seconds(self) -> float:
        """What the next call is expected to cost."""
        if self.whole:
            return self.whole.graph.seconds
        return self._patience / 2 if self._gambling else self._subset_seconds

    def buy_whole(self, seconds: float) -> bool:
        """Go on building the whole DAG until it has taken `seconds`, and say whether it is done."""
        if self.whole or not seconds:
            return self.whole is not None
        seconds = min(seconds, self._context.bytes_left / _DAG_BYTES_PER_SECOND)
        for dag, guess in zip(self._dags, self._guesses, strict=False):
            if (guess or 0) <= _OVERESTIMATE * seconds and dag.add_all(seconds=seconds):
                self.whole, self._dags = WholeDagOracle(dag), []
                break
        return self.whole is not None

    def price(self, objective: Floats, target: float) -> Pricing[JointPlan]:
        context, bound = self._context, math.inf
        while not context.reason_to_stop():
            with suppress(Stop):  # the limit is seen again
                self.buy_whole(self._spent)
            if self.whole:
                return self.whole.price(objective, target)
            if not self._gambling:
                self._spent += self._subset_seconds
                found = self._subset.price(objective, target)
                return Pricing(found.columns, min(bound, found.bound))
            began = context.clock.seconds
            found = self._mip(seconds=self._patience).price(objective, target)
            bound = min(bound, found.bound)
            best = max((objective @ self._side.reach(p) for p in found.columns), default=target)
            if bound <= target or best > target or context.clock.seconds - began < self._patience:
                self._spent += self._patience / _PATIENCE
                return Pricing(found.columns, bound)
            self._spent, self._patience = self._spent + self._patience, 2 * self._patience
        return Pricing([], bound)

    @property
    def _gambling(self) -> bool:
        return self._patience <= _MIP_SHARE * self._subset_seconds

    @cached_property
    def _mip(self) -> Callable[..., Oracle[JointPlan]]:
        """The MIP oracle for a number of `seconds`, which keeps its relaxation warm."""
        with self._context.clock.paused():
            from algorithms.response.mips.oracle import pure_oracle
        return lru_cache(1)(partial(pure_oracle, self._side, self._context, relax=True))

    @cached_property
    def _guesses(self) -> list[float | None]:
        return [whole_seconds(dag) for dag in self._dags]

    @cached_property
    def _subset(self) -> SubsetOracle:
        return SubsetOracle(self._side, self._context, self.program)

    @cached_property
    def _subset_seconds(self) -> float:
        states = len(self.program.states.actor)
        return self._subset.steps / STEPS_PER_SECOND + STATE_SECONDS * states
