"""Turn the sides' plays into the run's strategies and bounds.

A team's play is a flow, and its strategy a lottery that can be long to write out. So a play may be
rounded to a shorter one first, and the bound is always that of the play which is handed in.
"""

import math

from algorithms.auto.masters.vertex import polished
from algorithms.auto.side import Play
from algorithms.auto.state import SIDES, Contest
from algorithms.runtime.context import Deferred, Stop

_OVERRUN = 0.3  # seconds past the time limit that writing out the strategies may take
_WRITING = 0.25  # of the time limit: the most that writing them out may take while the gap is open
_ROUNDING_LOSS = 0.2  # of the gap: if rounding loses more, the whole lottery is worth counting
_TAIL = 1e-10  # a lottery's least likely plans, up to this chance in all, are left out
_TAIL_LOSS = 0.02  # unless that could lose more than this share of the wanted gap


class Judge:
    _METHODS = "pcfr-plus", "sequence-lp"

    def __init__(self, spread: float = math.inf) -> None:
        """`spread` is the range of the payoffs. Without it, no lottery loses its tail."""
        self._spread = spread
        self._best: list[Play | None] = [None, None]  # behind each bound, before any rounding
        self._seconds = [0.0, 0.0]  # to write out each side's strategy, once the run has ended
        self.longest: int | None = None  # the limit on a lottery, if it kept the gap open

    def note(self, contest: Contest, rough: bool) -> None:
        """With two players, name the baseline of the same kind as the master that steps next."""
        if contest.game.team.members == contest.game.opponent.members == 1:
            contest.context.details["method"] = self._METHODS[not rough]

    def forget(self) -> None:
        """The plays so far are on graphs that have been replaced."""
        self._best = [None, None]

    def rule(self, contest: Contest, rough: bool) -> None:
        """Offer each side's play, if the other side's reply to it was proven.

        Once plays close the gap, they are worth more: a vertex if it is cheap enough, and
        failing that, as long a lottery as can be held.
        """
        context = contest.context
        for own in SIDES:
            for play, bound in contest.proofs[own]:
                if self._improves(contest, own, -bound):
                    self._hand_in(contest, own, play, -bound, final=False)
                    if -bound >= contest.secured[own]:
                        self._best[own] = play
        if -sum(contest.secured) <= contest.wanted:
            self._close(contest, rough)
        if not context.closed and sum(self._seconds) > context.seconds_left + _OVERRUN:
            raise Stop("time_limit", f"reached the time limit of {context.time_limit:g} s")

    def _close(self, contest: Contest, rough: bool) -> None:
        for own, best in enumerate(self._best):
            with contest.context.phase("master"):
                vertex = polished(contest, own, best, rough) if best else None
            if vertex:
                self._hand_in(contest, own, vertex, None, final=True)
        for own in SIDES:
            if (best := self._best[own]) and not contest.context.closed:
                if not self._hand_in(contest, own, best, contest.secured[own], final=True):
                    self.longest = contest.sides[own].longest_lottery
                self._best[own] = None

    def _hand_in(
        self, contest: Contest, own: int, play: Play, earned: float | None, final: bool
    ) -> bool:
        """Offer `play`, or a rounding of it if its lottery is too long; say if it was whole.

        `earned` is what it guarantees, if that is known. A `final` play loses nothing it need not.
        """
        side, rival = contest.sides[own], contest.sides[1 - own]

        def guarantee(some: Play) -> float:
            known = earned if some is play else None
            return -rival.exact_value(contest.objective(1 - own, some)) if known is None else known

        gap = 0.0 if final else max(min(contest.gap, -sum(contest.secured)), contest.wanted)
        seconds = math.inf if final else _WRITING * contest.context.time_limit
        guess = rival.complete and not final
        short, writing = side.returnable(play, seconds, None if guess else gap)
        sure = guarantee(short)
        if guess and guarantee(play) - sure > _ROUNDING_LOSS * gap:
            short, writing = side.returnable(play, seconds, gap)
            sure = guarantee(play) if short is play else sure
        loss = 2 * _TAIL * self._spread / contest.game.scale
        trimmed = side.side.members > 1 and not final and loss < _TAIL_LOSS * contest.wanted
        if self._consider(contest, own, short, sure - (loss if trimmed else 0.0), _TAIL * trimmed):
            self._seconds[own] = writing
        return short is play

    def _consider(self, contest: Contest, own: int, play: Play, earned: float, tail: float) -> bool:
        """Offer `play`, sure to have `earned` this without its `tail`; say if the run took it."""
        return self._offer(contest, own, contest.sides[own].strategy(play, tail), earned)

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
