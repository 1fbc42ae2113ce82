"""Search for the best lottery over a given number of profiles.

The guarantee is not concave in the profiles, so the search makes many short ascents from different
starts, one long one from the best of those, and then finishes it exactly where it can.
"""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from algorithms.analysis.compression.ascent import Ascent, Profiles
from algorithms.analysis.compression.merging import Merger
from algorithms.analysis.compression.perturbation import Perturber
from algorithms.analysis.compression.polishing import polished
from algorithms.analysis.compression.responder import BestResponder
from algorithms.model.strategy import JointPlan
from algorithms.model.terms import TermGame
from algorithms.numerics.lp.highs import SolverError
from algorithms.runtime.context import Context
from games.arrays import Bools, Floats


class _Schedule(NamedTuple):
    steps: int
    first_rate: float
    last_rate: float
    held: float = 0.0  # the share of the steps before the weights may move


_SHORT, _LONG = _Schedule(300, 0.5, 0.025), _Schedule(1500, 0.15, 0.002)
_FIXED_WEIGHTS_FIRST = _SHORT._replace(held=0.5)
_CONCENTRATION = 30.0  # of the random weights of a restart (a Dirichlet distribution)
_MOST_STALLED = 6  # starts without progress before a restart
_FEW = 10  # profiles: with more, there is room for every signal, and the start matters little
_PATIENCE = 150  # starts without a new best, times the profiles in each
_EXPLORING, _ASCENDING = 0.68, 0.76  # the shares of the time by which those stages end
_AVERAGED = 0.2  # the share of an ascent that makes its result
_FIRST_RADIUS, _LEAST_RADIUS = 0.1, 1e-4
_LEAST_PROGRESS = 0.3  # a start that closes less of the distance to the best has stalled
_POLISHED_SEQUENCES = 100_000  # of all the profiles together: a larger LP costs more than it gains
_GAIN = 1e-6  # in the term game's units: less is not progress


class Lottery(NamedTuple):
    """A lottery over joint plans, with its value against the best response that was found."""

    value: float  # in the term game's units
    weights: Floats
    plans: list[JointPlan]


class Search:
    """An iterated local search for the best lottery of each size. `found` holds the results."""

    def __init__(
        self,
        game: TermGame,
        merger: Merger,
        enough: float,
        context: Context,
        now: Callable[[], float],
        on_value: Callable[[int, float], None],
    ) -> None:
        """It stops at a value of `enough`, and tells `on_value` of the best for each count."""
        self._game, self._merger, self._enough = game, merger, enough
        self._context, self._now, self._on_value = context, now, on_value
        self._responder = BestResponder(game)
        self._perturber = Perturber(game.team, context.rng)
        self.found: dict[int, Lottery] = {}

    def run(self, count: int, seconds: float) -> None:
        """Fill in `found[count]`, in about `seconds` at most."""
        now = self._now()
        exploring, ascending, end = (now + s * seconds for s in (_EXPLORING, _ASCENDING, 1.0))
        start = self._merger.merged(count, self._context.rng)
        plans = start.plans(self._game.team)
        self.found[count] = Lottery(-math.inf, start.weights, plans)
        self._keep(self._evaluated(start.weights, plans))
        exact = self._game.opponent.members == 1 and start.behaviour.size <= _POLISHED_SEQUENCES
        longer = _LONG._replace(steps=int(_LONG.steps * math.sqrt(count)))
        if count <= _FEW:
            self._explore(start, exploring, exact)
        else:
            longer = longer._replace(first_rate=_SHORT.first_rate, last_rate=2 * _LONG.last_rate)
        if self._should_continue(count, end):
            best = self._profiles(self.found[count])
            lottery = self._ascend(best, longer, ascending if exact else end)
            if exact:
                self._finish(max(lottery, self.found[count], key=lambda own: own.value), end)

    def _explore(self, start: Profiles, deadline: float, exact: bool) -> None:
        """Perturb and improve an incumbent until it stalls, and then restart from a new one."""
        count, schedule = len(start.weights), _SHORT
        incumbent: Lottery | None = None
        unimproved, stalled, polish_gain = (
            0,
            0,
            math.inf,
        )  # `polish_gain` is as much as a polish may add
        while self._should_continue(count, deadline) and unimproved < _PATIENCE // count:
            known, to_beat = self.found[count].value, incumbent.value if incumbent else -math.inf
            lottery = self._ascend(start, schedule, deadline)
            if incumbent:
                lottery = self._crossover(incumbent, lottery, deadline)
            if (
                exact
                and lottery.value + polish_gain > max(to_beat, known - polish_gain)
                and self._now() < deadline
            ):
                unpolished, lottery = lottery.value, self._polished(lottery)
                polish_gain = max(
                    2 * (lottery.value - unpolished), 0.5 * polish_gain if incumbent else 0.0
                )
            unimproved = 0 if self.found[count].value > known + _GAIN else unimproved + 1
            stalled = (
                0
                if lottery.value - to_beat > _GAIN + _LEAST_PROGRESS * (known - lottery.value)
                else stalled + 1
            )
            incumbent = incumbent if incumbent and to_beat >= lottery.value else lottery
            if stalled >= _MOST_STALLED:
                incumbent = None
            if self._should_continue(count, deadline):
                start, schedule = self._start(count, incumbent)

    def _start(self, count: int, incumbent: Lottery | None) -> tuple[Profiles, _Schedule]:
        rng, perturber, merger = self._context.rng, self._perturber, self._merger
        if incumbent is None:
            weights = rng.dirichlet(np.full(count, _CONCENTRATION))
            fresh = (
                merger.random_partition(weights, rng)
                if rng.random() < 0.5
                else merger.merged(count, rng)
            )
            return perturber.with_random_decisions(fresh), _FIXED_WEIGHTS_FIRST
        own = self._profiles(incumbent)
        other = merger.random_partition(own.weights, rng) if rng.random() < 0.7 else own
        if rng.random() < 0.6:
            return perturber.with_random_decisions(other), _FIXED_WEIGHTS_FIRST
        return perturber.with_new_branch(own, other), _FIXED_WEIGHTS_FIRST

    def _crossover(self, one: Lottery, other: Lottery, deadline: float) -> Lottery:
        """The better of the two, with each branch of the worse one that improves it."""
        best, worse = sorted((one, other), key=lambda lottery: -lottery.value)
        value, ascent = best.value, Ascent(self._game.team, self._profiles(best))
        places = np.argsort(-worse.weights)[np.argsort(np.argsort(-best.weights))]
        donor = self._profiles(worse).behaviour[:, places]
        for branch in itertools.chain(*self._perturber.branches):
            if self._now() > deadline:
                break
            before, ascent.behaviour[branch] = ascent.behaviour[branch], donor[branch]
            if (tried := self._responder.reply(ascent.reach())[0]) > value + _GAIN:
                value = tried
            else:
                ascent.behaviour[branch] = before
        if value == best.value:
            return other
        self._keep(crossed := self._evaluated(best.weights, ascent.mean().plans(self._game.team)))
        return crossed

    def _should_continue(self, count: int, deadline: float) -> bool:
        return self.found[count].value < self._enough and self._now() < deadline

    def _profiles(self, lottery: Lottery) -> Profiles:
        return Profiles.of(self._game.team, lottery.weights, lottery.plans)

    def _ascend(self, start: Profiles, schedule: _Schedule, deadline: float) -> Lottery:
        """The mean of the last steps, which zigzag. The rate falls sooner if time is short."""
        count, ascent, began = len(start.weights), Ascent(self._game.team, start), self._now()
        try:
            for step in range(schedule.steps):
                self._context.check()
                used = (self._now() - began) / max(deadline - began, 1e-9)
                if (progress := max(step / schedule.steps, used)) >= 1:
                    break
                value, objective = self._responder.reply(ascent.reach())
                self._on_value(count, max(value, self.found[count].value))
                if progress > 1 - _AVERAGED:
                    ascent.add_to_mean()
                fall = (schedule.last_rate / schedule.first_rate) ** progress
                ascent.step(objective, schedule.first_rate * fall, progress >= schedule.held)
        finally:  # so that Ctrl-C loses little
            mean = ascent.mean()
            self._keep(lottery := self._evaluated(mean.weights, mean.plans(self._game.team)))
        return lottery

    def _finish(self, lottery: Lottery, deadline: float) -> None:
        """Improve all members by trust-region LPs, correcting a failed step by an exact LP."""
        count, radius = len(lottery.weights), _FIRST_RADIUS
        everyone = np.ones((count, self._game.team.members), np.bool_)
        lottery = self._polished(lottery) if self._should_continue(count, deadline) else lottery
        while self._should_continue(count, deadline) and radius > _LEAST_RADIUS:
            moved = self._polished(lottery, everyone, radius)
            if moved.value <= lottery.value + _GAIN and self._should_continue(count, deadline):
                moved = self._polished(moved)
            radius *= 1.0 if moved.value > lottery.value + _GAIN else 0.3
            lottery = max(lottery, moved, key=lambda own: own.value)

    def _polished(self, lottery: Lottery, free: Bools | None = None, radius: float = 1) -> Lottery:
        """By default, one member of each profile is `free`, at random."""
        members, context = self._game.team.members, self._context
        if free is None:
            free = context.rng.integers(members, size=(len(lottery.plans), 1)) == np.arange(members)
        with suppress(SolverError):
            lottery = self._evaluated(*polished(self._game, *lottery[1:], free, radius, context))
        self._keep(lottery)
        return lottery

    def _evaluated(self, weights: Floats, plans: list[JointPlan]) -> Lottery:
        side = self._game.team
        reach = sum(share * side.reach(plan) for share, plan in zip(weights, plans, strict=True))
        return Lottery(self._responder.reply(np.asarray(reach))[0], weights, plans)

    def _keep(self, lottery: Lottery) -> None:
        if lottery.value > self.found[len(lottery.weights)].value:
            self.found[len(lottery.weights)] = lottery
