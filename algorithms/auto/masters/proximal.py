"""The stabilised master: the proximal point method on the working sets.

A plain LP is a poor master. Its optimum is a vertex, which plans outside the working sets exploit
by far more than the true gap. Here each side is held near its last play, and moves only as it must.
"""

import math
from typing import Any

import numpy as np

from algorithms.auto.masters.master import Master
from algorithms.auto.masters.vertex import VertexMaster
from algorithms.auto.restricted import Restricted
from algorithms.auto.state import SIDES, Contest
from algorithms.numerics.interior.saddle import Saddle
from algorithms.numerics.sparse import combine_rows, transposed

_PLAYED = 1e-3  # edges with more flow than this start in the working set
_FEW = 500  # a lone player with no more edges keeps them all
_RARE = 1e-2  # the hold on an edge is inverse to its flow at the centre, plus this
_FIRST_STIFFNESS = 0.05  # as a share of the gap
_SETBACK = 1.0  # times the gap: a play that is worse by more does not become the centre
_SOFTEN = 0.1
_SOFTEST = 1e-10  # the interior-point method resolves no less
_ACCURACY = 0.05  # of a step, as a share of the gap
_SHAKE = 0.05  # of each choice is random at the first step's start; later ones need less


class ProximalMaster:
    """The hold softens whenever it, more than any missing edge, is what keeps the bounds apart."""

    busy = 1e-6

    def __init__(self, contest: Contest) -> None:
        self._gap = self._first_gap = max(contest.gap, _SOFTEST)  # the least so far
        self._stiffness = max(_FIRST_STIFFNESS * self._gap, _SOFTEST)
        self._centres = [side.play for side in contest.sides]
        self._inner = 0.0  # the last step's gap within the working sets
        self._next: tuple[Restricted, Saddle] | None = None
        # Leaving out a lone player's edges costs rounds, which only cheap replies make up for.
        cheap = all(side.complete for side in contest.sides)
        for side in contest.sides:
            if side.side.members > 1 or (cheap and side.graph.edges > _FEW):
                side.work_on(side.play.plan > _PLAYED, self.busy)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_next": None}

    def forecast(self, contest: Contest, most: float) -> float:
        """The seconds that the next step will cost, or infinity if that is over `most`."""
        game = Restricted(contest)
        if game.payoff_seconds > most / 10:
            return math.inf
        saddle = Saddle(game.flows, game.payoff, most)
        self._next = game, saddle
        return saddle.work if saddle.bytes < contest.context.bytes_left / 2 else math.inf

    def step(self, contest: Contest) -> float:
        sides, context = contest.sides, contest.context
        if self._next is None:
            self.forecast(contest, math.inf)
        assert self._next
        (game, saddle), self._next = self._next, None
        context.reserve(saddle.bytes)
        centres = [sides[n].padded(self._centres[n].plan)[game.folded[n].edges] for n in SIDES]
        holds = [self._stiffness / (centre + _RARE) for centre in centres]
        tolerance = _ACCURACY * max(self._gap, contest.wanted)
        shake = _SHAKE * math.sqrt(min(max(contest.gap, self._gap) / self._first_gap, 1.0))
        flows = saddle.solve(centres, holds, shake, tolerance, context.check)
        for side, folded, flow in zip(sides, game.folded, flows, strict=True):
            side.play = side.spread(folded, np.nan_to_num(flow, posinf=0.0))
        plans = [sides[own].play.plan[game.folded[own].edges] for own in SIDES]
        gains = (
            combine_rows(transposed(game.payoff), plans[1]),
            -combine_rows(game.payoff, plans[0]),
        )
        self._inner = sum(game.flows[own].best_response(gains[own])[0] for own in SIDES)
        return saddle.work

    def after(self, contest: Contest) -> Master:
        grown = [side.extend_work(self.busy) for side in contest.sides]
        for own, side in enumerate(contest.sides):
            # A play that proves far worse than its centre has only shown what edges were missing.
            rival = contest.sides[1 - own]
            before = rival.known_value(contest.objective(1 - own, self._centres[own]))
            if rival.value <= before + _SETBACK * self._gap:
                self._centres[own] = side.play
        self._gap = max(min(self._gap, contest.gap), _SOFTEST)
        holding = contest.gap <= 2 * self._inner and self._inner > contest.wanted / 10
        if holding or not any(grown):
            self._stiffness *= _SOFTEN
        if self._stiffness < _SOFTEST or contest.closed:
            return VertexMaster()
        return self
