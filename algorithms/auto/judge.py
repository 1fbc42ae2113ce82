"""Turn the sides' plays into the run's strategies and bounds."""

import math

from algorithms.auto.contest import SIDES, Contest
from algorithms.auto.side import Play
from algorithms.running.context import Deferred, Stop

_OVERRUN = 0.3  # seconds past the time limit that writing out the strategies may take


class Judge:
    def __init__(self) -> None:
        self._seconds = [0.0, 0.0]  # to write out each side's strategy, once the run has ended

    _METHODS = "pcfr-plus", "sequence-lp"

    def note(self, contest: Contest, rough: bool) -> None:
        """With two players, name the baseline of the same kind as the master that steps next."""
        if contest.game.team.members == contest.game.opponent.members == 1:
            contest.context.details["method"] = self._METHODS[not rough]

    def rule(self, contest: Contest) -> None:
        """Offer each side's play, if the other side's reply to it was proven."""
        context, sides = contest.context, contest.sides
        final = -sum(contest.secured) <= contest.wanted
        for own in SIDES:
            side, rival = sides[own], sides[1 - own]
            if rival.bound == math.inf or not self._improves(contest, own, -rival.bound):
                continue
            play, seconds = side.returnable(side.play, final)
            bound = rival.bound
            if play is not side.play:
                bound = rival.exact_value(contest.objective(1 - own, play))
            if self._consider(contest, own, play, -bound):
                self._seconds[own] = seconds
        if not context.closed and sum(self._seconds) > context.seconds_left + _OVERRUN:
            raise Stop("time_limit", f"reached the time limit of {context.time_limit:g} s")

    def _consider(self, contest: Contest, own: int, play: Play, earned: float) -> bool:
        """Offer `play`, which is sure to have `earned` this, and say whether the run took it."""
        return self._offer(contest, own, contest.sides[own].strategy(play), earned)

    def _improves(self, contest: Contest, own: int, earned: float) -> bool:
        context, value = contest.context, contest.game.value(-earned if own else earned)
        return value < context.upper if own else value > context.lower

    def _offer(self, contest: Contest, own: int, strategy: Deferred, earned: float) -> bool:
        context, value = contest.context, contest.game.value
        if own:
            context.offer(upper=value(-earned), opponent=strategy)
        else:
            context.offer(lower=value(earned), team=strategy)
        return strategy is (context.opponent if own else context.team)
