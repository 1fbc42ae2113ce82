"""The team's exact best response, by whichever of five methods turns out cheapest.

The subset program's cost is known beforehand, and the whole DAG's a level ahead. That of a search,
by branch and cut, branch and bound or a MIP, shows only afterwards. So each search gets a share of
the time that the subset program would take, and more whenever it fails, and the DAG is built for
as long as has been spent without it.
"""

import math
from contextlib import suppress
from functools import cached_property
from typing import Protocol

from algorithms.model.strategy import JointPlan
from algorithms.model.terms import Side
from algorithms.oracles import hint
from algorithms.oracles.belief_dag.dag import BeliefDag
from algorithms.oracles.exact.arrangement import arrangements, whole_seconds
from algorithms.oracles.exact.branching import Branching
from algorithms.oracles.exact.relaxation.primal_dual import round_work
from algorithms.oracles.exact.relaxation.search import RelaxationSearch
from algorithms.oracles.exact.subset.oracle import SubsetOracle
from algorithms.oracles.exact.whole_dag import WholeDagOracle
from algorithms.oracles.pricing import Pricing
from algorithms.runtime.context import Context, Stop
from games.arrays import Floats

_SEARCH_SHARE = 0.1  # of the subset program's time
_RELAXATION_SHARE = 1.0  # the same, for the search that loses nothing by being stopped
_STUCK = 0.7  # of its slack: with this left after twice the time, it gets only a search's share
_ROUNDS = 12  # of the relaxation, in a usual call
_LEAST_ROWS = 3  # of the relaxation, for each term
_SLICE_SECONDS = 2.0  # of the relaxation, or a usual call if that is more, between two reports
_WIDE_SECONDS = 5.0  # of the subset program
_RAISE = 3.0
_LAST_RAISE = 8.0  # if there is no subset program to fall back on, since each try starts afresh
_BRANCHING_SHARE = 0.2  # of the MIP's time: branching either wins by far or is hopeless
_MIP_SHARE = 0.05  # of the relaxation's time
_BRANCHING_SECONDS = 0.004  # for its first try
_MIP_SECONDS = 0.08, 2e-4  # for its first try, and more for each term
_WORTH_TABLES = 4  # times a single plan's cost: the subset program has an answer for every belief
_DAG_BYTES_PER_SECOND = 4e8  # of building it, with the room to use it
_STRETCH = 1.3  # a whole DAG that cannot cost more than this times its budget is simply built
_OVERESTIMATE = 2.5  # the whole DAG may cost this many times less than it seems to


class _Search(Protocol):
    work: float  # that the last call is counted as

    def price(self, objective: Floats, target: float, work: float) -> Pricing[JointPlan] | float:
        """An answer within `work`, or else the bound that it got to."""


class ExactOracle:
    def __init__(self, side: Side, context: Context) -> None:
        self._side, self._context = side, context
        programs = arrangements(side)
        self.program = programs[0]
        self._whole_program = self.program.work(self.program.whole)
        self.whole: WholeDagOracle | None = None
        self._dags = [BeliefDag(side, context, program.states) for program in programs]
        self._offered = 0.0  # for building them
        self.spent = 0.0  # by the count of the work
        self._mip = _Mip(side, context)
        # The seconds that each search gets at its next try.
        first = _MIP_SECONDS[0] + _MIP_SECONDS[1] * side.terms
        self._patience: dict[_Search, float] = {self._mip: first}
        if side.members == 2 and (branching := Branching(side, context)).applies:
            self._patience[branching] = _BRANCHING_SECONDS
        self._told = hint.by_subsets(context.details)
        self._overdue = 0.0  # the relaxation's seconds without an answer, halved at each one
        self._mark = 0.0, math.inf  # those seconds when they last doubled, and its slack then

    @property
    def seconds(self) -> float:
        """What the next call is expected to cost."""
        if self.whole:
            return self.whole.graph.work
        search = self._next_search()
        if search is None:
            return self._subset.work
        return self._patience[search] / _RAISE if search in self._patience else self._usual

    @cached_property
    def relaxation(self) -> RelaxationSearch | None:
        """The search that has a bound at every moment, unless the subset program is as quick."""
        most = _RELAXATION_SHARE * self._subset.work / _ROUNDS / 3
        if round_work(_LEAST_ROWS * self._side.terms) > most:
            return None
        search = RelaxationSearch(self._side, self._context, self.program)
        return search if search.round_work < most else None

    @property
    def relaxing(self) -> bool:
        """Whether the next try is by the relaxation."""
        search = None if self.whole else self._next_search()
        return search is not None and search is self.relaxation

    @property
    def is_wide(self) -> bool:
        """Whether the best plan is so dear to prove that meeting a target may be far quicker."""
        return self._subset.work > _WIDE_SECONDS and self.relaxation is not None

    @property
    def by_subsets(self) -> bool:
        """Whether the subset program, in one piece, is about as cheap as anything."""
        return self._whole_program <= _WORTH_TABLES * self.seconds

    def buy_whole(self, seconds: float) -> bool:
        """Go on building the whole DAG until it has taken `seconds`, and say whether it is done."""
        if self.whole or not seconds:
            return self.whole is not None
        if seconds < 1.5 * self._offered:  # asking again costs something too
            return False
        self._offered = seconds
        seconds = min(seconds, self._context.bytes_left / _DAG_BYTES_PER_SECOND)
        for dag, guess in zip(self._dags, self._guesses, strict=True):
            sure = guess is not None and guess <= _STRETCH * seconds
            hopeful = (guess or 0.0) <= _OVERESTIMATE * seconds
            if hopeful and dag.add_all(work=math.inf if sure else seconds):
                self.whole, self._dags = WholeDagOracle(dag), []
                break
        return self.whole is not None

    def price(self, objective: Floats, target: float, once: bool = False) -> Pricing[JointPlan]:
        """If it may try only `once`, the bound may be loose, and there may be no plan."""
        bound = math.inf
        while not self._context.reason_to_stop():
            with suppress(Stop):  # the limit is seen again
                self.buy_whole(self.spent)
            if self.whole:
                return self.whole.price(objective, target)
            if search := self._next_search():
                found = self._try(search, objective, target)
            else:
                found = self._subset.price(objective, target)
                self.spent += self._subset.work
                if self.is_wide:
                    hint.note_subsets(self._context)
            if isinstance(found, Pricing):
                return Pricing(found.columns, min(bound, found.bound))
            bound = min(bound, found)
            if once:
                break
        return Pricing([], bound)

    def _try(self, search: _Search, objective: Floats, target: float) -> Pricing[JointPlan] | float:
        given = self._patience.get(search) or min(
            self._usual + self._overdue, max(self._usual, _SLICE_SECONDS)
        )
        found = search.price(objective, target, given)
        self.spent += search.work
        answered = isinstance(found, Pricing)
        if isinstance(search, RelaxationSearch):
            self._note_relaxation(search, answered, target)
        elif not answered:
            sole = search is self._mip and self._subset.work == math.inf and not self.relaxation
            self._patience[search] *= _LAST_RAISE if sole else _RAISE
        return found

    def _note_relaxation(self, search: RelaxationSearch, answered: bool, target: float) -> None:
        if answered:
            self._overdue, self._mark = self._overdue / 2, (0.0, math.inf)
            return
        self._overdue += search.work
        progress = search.progress
        assert progress
        if self._overdue >= 2 * self._mark[0]:
            slack, subset = progress.bound - max(target, progress.best), self._subset.work
            if slack > _STUCK * self._mark[1] and self._overdue > _SEARCH_SHARE * subset:
                self._overdue = _RELAXATION_SHARE * subset
            self._mark = self._overdue, slack

    def _next_search(self) -> _Search | None:
        """The search whose turn comes first. A turn is its next try's seconds over its share."""
        if self._told and self._subset.work < math.inf:
            return None
        most = _SEARCH_SHARE * self._subset.work
        turns = {
            search: seconds if search is self._mip else seconds / _BRANCHING_SHARE
            for search, seconds in self._patience.items()
            if seconds <= most
        }
        if self.relaxation:
            if self._mip in turns:
                turns[self._mip] /= _MIP_SHARE
            seconds = self._usual + self._overdue
            if seconds <= _RELAXATION_SHARE * self._subset.work:
                turns[self.relaxation] = seconds
        return min(turns, key=turns.__getitem__, default=None)

    @property
    def _usual(self) -> float:
        assert self.relaxation
        return _ROUNDS * self.relaxation.round_work

    @cached_property
    def _guesses(self) -> list[float | None]:
        return [whole_seconds(dag) for dag in self._dags]

    @cached_property
    def _subset(self) -> SubsetOracle:
        return SubsetOracle(self._side, self._context, self.program)


class _Mip:
    """The MIP search, which is imported and built only if it is tried."""

    def __init__(self, side: Side, context: Context) -> None:
        self._side, self._context = side, context
        self._search: _Search | None = None
        self.work = 0.0

    def price(self, objective: Floats, target: float, work: float) -> Pricing[JointPlan] | float:
        with self._context.clock.paused():
            from algorithms.oracles.exact.mip_search import MipSearch
        self._search = self._search or MipSearch(self._side, self._context)
        found = self._search.price(objective, target, work)
        self.work = self._search.work
        return found
