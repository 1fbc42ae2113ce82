"""Turn the sides' realization plans into the run's strategies and bounds.

A team's plan is a flow, and its strategy a lottery that can be long to write out. So a plan may be
rounded to a shorter one first, and the bound is always that of the plan which is returned.
"""

import math

from algorithms.auto.masters.vertex import polished
from algorithms.auto.side import RealizationPlan
from algorithms.auto.state import EngineState
from algorithms.model.terms import TermGame
from algorithms.runtime.bounds import SIDES, BoundReporter
from algorithms.runtime.context import Context, Stop
from algorithms.runtime.methods import win

_WRITING_SHARE = 0.25  # while the gap is open: the most of it, or of the time limit, that is lost
_TAIL_LOSS = 1e-3  # of the wanted gap: about what leaving out a lottery's least likely plans loses


class StrategyExtractor:
    """Offers each proven plan to the run, as a strategy that it can afford to return.

    `spread` is the range of the payoffs. Without it, no lottery loses its least likely plans.
    """

    penalty = 0.0  # on a broken constraint
    # With two players, `details["method"]` names the baseline most like the last master.
    _LIKE_REGRET, _LIKE_OTHERS = "pcfr-plus", "sequence-lp"

    def __init__(self, game: TermGame, context: Context, spread: float = math.inf) -> None:
        self.reporter = BoundReporter(context, game.scale, game.shift)
        self.longest: int | None = None  # the limit on a lottery, if it kept the gap open
        self._spread = spread / game.scale
        self._best: list[RealizationPlan | None] = [None, None]  # behind each bound, not rounded
        self._writing = [0.0, 0.0]  # the work of writing each strategy, once the run has ended
        self._source = ""  # the methods behind the plan that is being offered

    def note_master(self, state: EngineState, master: str) -> None:
        """Record in the run's details which master steps next."""
        details = state.context.details
        details["master"] = master
        if state.game.team.members == state.game.opponent.members == 1:
            details["method"] = self._LIKE_REGRET if master == "regret" else self._LIKE_OTHERS

    def forget(self) -> None:
        """Drop the plans so far, whose graphs have been replaced."""
        self._best = [None, None]

    def offer_proven(self, state: EngineState, master: str) -> None:
        """Offer each side's plan, if the other side's reply to it was proven.

        Plans that close the gap get more work: a vertex if that is cheap enough, and failing
        that, as long a lottery as can be held.
        """
        context = state.context
        for own in SIDES:
            for plan, bound, method in state.proofs[own]:
                if self.reporter.improves(own, -bound):
                    self._source = f"the {master} master's plan, proven by {method}"
                    self._offer_shortened(state, own, plan, -bound, final=False)
                    win(context, master)
                    if -bound >= state.secured[own]:
                        self._best[own] = plan
        if -sum(state.secured) <= state.wanted:
            self._close(state, master)
        if not context.closed and sum(self._writing) > context.seconds_left:
            raise Stop("time_limit", f"reached the time limit of {context.time_limit:g} s")

    def _close(self, state: EngineState, master: str) -> None:
        self._source = "a vertex on the edges of the best plan"
        for own, best in enumerate(self._best):
            with state.context.phase("master"):
                vertex = polished(state, own, best, master == "regret") if best else None
            if vertex:
                self._offer_shortened(state, own, vertex, None, final=True)
        self._source = "the best plan's whole lottery"
        for own in SIDES:
            if (best := self._best[own]) and not state.context.closed:
                if not self._offer_shortened(state, own, best, state.secured[own], final=True):
                    self.longest = state.sides[own].longest_lottery
                self._best[own] = None

    def _offer_shortened(
        self, state: EngineState, own: int, plan: RealizationPlan, earned: float | None, final: bool
    ) -> bool:
        """Offer `plan`, or a rounding of it if its lottery is too long; say if it was whole.

        `earned` is what it guarantees, if that is known. A `final` plan loses nothing it need not.
        """
        side, rival = state.sides[own], state.sides[1 - own]

        def guarantee(some: RealizationPlan) -> float:
            known = earned if some is plan else None
            return -rival.exact_value(state.objective(1 - own, some)) if known is None else known

        gap = 0.0 if final else max(min(state.gap, -sum(state.secured)), state.wanted)
        work = math.inf if final else _WRITING_SHARE * state.context.time_limit
        # Where a rounding's loss takes only a pass to find, the lottery is counted only if needed.
        guess = rival.complete and not final
        short, writing = side.shortened(plan, work, None if guess else gap)
        sure = guarantee(short)
        if guess and guarantee(plan) - sure > _WRITING_SHARE * gap:
            short, writing = side.shortened(plan, work, gap)
            sure = guarantee(plan) if short is plan else sure
        tail = self._tail(state, short) if side.side.members > 1 and not final else 0.0
        loss = 2 * tail * self._spread if tail else 0.0
        if self._offer(state, own, short, sure - loss, tail):
            self._writing[own] = writing
        return short is plan

    def _tail(self, state: EngineState, plan: RealizationPlan) -> float:
        """Return the total probability of the least likely joint plans that may be left out.

        It is 0 if no edge has so little flow, so that a short lottery keeps its exact guarantee.
        """
        if not 0 < self._spread < math.inf:
            return 0.0
        tail = _TAIL_LOSS * min(state.wanted / self._spread, 1.0)
        return tail if plan.flow[plan.flow > 0].min() < tail else 0.0

    def _offer(
        self, state: EngineState, own: int, plan: RealizationPlan, earned: float, tail: float
    ) -> bool:
        """Offer `plan`, sure to have `earned` this without its `tail`; say if the run kept it."""
        strategy = state.sides[own].strategy(plan, tail)
        return self.reporter.offer(own, strategy, earned, self._source)
