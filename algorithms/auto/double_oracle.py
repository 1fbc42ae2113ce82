"""`auto` for a game given by its oracles: a stabilised double oracle.

It differs from the textbook's in four ways. Each search adds all its replies. Quick searches run
until they find little, and only then exact ones. Replies are also sought to a smoothed mixture,
between the LP's and the best so far (Wentges 1997), since the LP's jumps from round to round. And
plans that the LP has long left unused are dropped.
"""

from dataclasses import dataclass, field

import numpy as np

from algorithms.generation.oracle_games.restricted import Request, RestrictedGame, Table
from algorithms.model.oracle_games import OracleProblem, rounding
from algorithms.runtime.bounds import SIDES, TEAM
from algorithms.runtime.context import Context
from games.arrays import Floats, Longs
from games.oracles.protocol import Plan

_CHECKPOINT = "stabilised-double-oracle"
_SMOOTHING = 0.8  # the best mixture's share in the smoothed one
_FIRST_PROOF = 32  # the round of the first exact searches that are only for the record
_PROOF_SECONDS = 10.0  # the least that an exact search is given


@dataclass(frozen=True)
class Dropping:
    """When plans are dropped from the restricted game."""

    idle_rounds: int = 10  # after which a plan that the LP does not use may go
    least_plans: int = 100  # of a side, below which none goes


@dataclass
class _State:
    """All that the loop needs to go on from a checkpoint. The lists have an entry for each side."""

    table: Table
    best: list[Floats]  # the mixture with the best estimate
    idle: list[Longs]  # for each plan, the rounds since the LP used it
    dropped: list[set[Plan]] = field(default_factory=lambda: [set(), set()])
    rounds: int = 0
    next_proof: int = _FIRST_PROOF
    failed_at: float = np.inf  # the estimated gap when exact searches last settled nothing


def solve(problem: OracleProblem, context: Context, dropping: Dropping | None = None) -> None:
    """Solve a game that is given by its oracles."""
    context.details["method"] = "stabilised double oracle"
    _Loop(problem, context, dropping or Dropping()).run()


class _Loop:
    """The rounds of the stabilised double oracle."""

    def __init__(self, problem: OracleProblem, context: Context, dropping: Dropping) -> None:
        saved = context.restore(_CHECKPOINT)
        self._context, self._dropping = context, dropping
        self._game = RestrictedGame(problem.game, context, saved and saved.table)
        self._state: _State = saved or _State(
            self._game.table, [np.ones(1), np.ones(1)], [np.zeros(1, np.int64) for _ in SIDES]
        )
        self._last_call = 0.2 * context.seconds_left  # bounds are proven when so little is left

    def run(self) -> None:
        """Go on until the gap is closed, a limit is reached, or the searches find nothing."""
        game, state, context = self._game, self._state, self._context
        while True:
            context.checkpoint(_CHECKPOINT, lambda: state)
            state.rounds += 1
            current = game.solve()
            value = game.estimate(TEAM, current[TEAM])
            unbeaten = self._gap(current) + self._noise  # the LP's own error is not a better reply
            self._search_quickly(current)
            stuck = self._gap(current) <= unbeaten
            if not context.closed and self._proof_is_due(stuck):
                if stuck:
                    state.best = list(current)
                self._prove(value, stuck)
            game.note_unproven(state.best)
            context.log(
                f"round {state.rounds}: {' x '.join(map(str, game.table.matrix.shape))} plans, "
                f"value {value:.7g}, estimated gap {self._gap(state.best):.1e}"
            )
            context.report()
            if self._gap(current) <= unbeaten or self._is_as_close_as_asked():
                raise game.stalled()
            for side in SIDES:
                self._drop_idle(side, current[side])

    @property
    def _noise(self) -> float:
        """The least gain by a reply that the LP can tell from its own error."""
        matrix = self._game.table.matrix
        return min(1e-8 * float(np.ptp(matrix)), self._context.gap / 2) + 8 * rounding(matrix)

    def _gap(self, mixtures: list[Floats]) -> float:
        """Return the gap of two mixtures against the known plans. The true one may be wider."""
        return -sum(self._game.estimate(side, mixtures[side]) for side in SIDES)

    def _search_quickly(self, current: list[Floats]) -> None:
        """Seek replies to the LP's mixtures and to smoothed ones, and keep the best mixtures."""
        game, best = self._game, self._state.best
        # Further workers try further points on the line from the LP's mixture to the best.
        points = max(1, self._context.pool.workers // 2 - 1)
        shares = 1 - (1 - _SMOOTHING) ** np.linspace(1, 0.25, points)
        requests = []
        for side in SIDES:
            smoothed = [self._smoothed(side, current[side], share) for share in shares]
            moved = [each for each in smoothed if not np.allclose(each, current[side])]
            requests += [Request(side, each, exact=False) for each in (*moved, current[side])]
        game.search(requests)
        for side, weights, *_ in requests:
            if game.estimate(side, weights) >= game.estimate(side, best[side]):
                best[side] = weights

    def _smoothed(self, side: int, current: Floats, share: float) -> Floats:
        """Blend the two mixtures, less the plans too rare to matter, which slow the searches."""
        weights = share * self._game.padded(side, self._state.best[side]) + (1 - share) * current
        spread = float(np.ptp(self._game.table.matrix)) or 1.0
        order = np.argsort(weights, kind="stable")
        negligible = 0.05 * self._gap(self._state.best) / spread
        weights[order[np.cumsum(weights[order]) <= negligible]] = 0.0
        return weights / weights.sum()

    def _proof_is_due(self, stuck: bool) -> bool:
        """Say whether to search exactly: to end the run, or to have bounds if it is cut short."""
        state, context = self._state, self._context
        if context.seconds_left < self._last_call:
            self._last_call = context.seconds_left / 4
            return True
        if state.rounds >= state.next_proof:
            state.next_proof *= 2
            return True
        near = self._gap(state.best) <= 0.8 * min(context.gap, state.failed_at)
        return stuck or near or state.rounds == 1

    def _prove(self, value: float, stuck: bool) -> None:
        """Search exactly against each best mixture whose estimate is not yet proven."""
        game, state, context = self._game, self._state, self._context
        gap = self._gap(state.best)
        spare = 0.45 * (context.gap - gap)  # of the gap, that each side's proof may use
        # A search that is cut short is tried again later, unless there is nothing else to do.
        last_try = stuck or (spare > 0 and self._has_unproven_side)
        seconds = np.inf if last_try else max(_PROOF_SECONDS, context.clock.seconds / 4)
        requests = []
        for side, weights in enumerate(state.best):
            estimate = game.estimate(side, weights)
            if game.proven(side) < estimate - max(spare, 0.0):
                target = estimate - max(spare, 0.0) if spare > 0 or stuck else (value, -value)[side]
                requests.append(Request(side, weights, True, target, seconds))
        if requests:
            game.search(requests)
        if spare > 0 and self._gap(state.best) <= gap + self._noise:
            state.failed_at = gap

    def _is_as_close_as_asked(self) -> bool:
        """Say whether the estimated gap is reached, in a game where a search proves no bound."""
        failed = self._has_unproven_side and self._state.failed_at < np.inf
        return failed and self._gap(self._state.best) <= self._context.gap

    @property
    def _has_unproven_side(self) -> bool:
        return any(self._game.proven(side) == -np.inf for side in SIDES)

    def _drop_idle(self, side: int, current: Floats) -> None:
        """Drop plans that have long been unused. One that returns stays, so the loop must end."""
        game, state = self._game, self._state
        plans, best = game.table.plans[side], game.padded(side, state.best[side])
        idle = np.pad(state.idle[side] + 1, (0, len(plans) - len(state.idle[side])))
        idle[np.flatnonzero(current)] = 0
        state.idle[side] = idle
        rounds, least = self._dropping.idle_rounds, self._dropping.least_plans
        if len(plans) <= least:
            return
        # The best replies to the other side's best mixture keep its estimate honest.
        replies = np.argsort(game.earnings(1 - side, state.best[1 - side]), kind="stable")
        kept = (idle < rounds) | (best > 0) | [plan in state.dropped[side] for plan in plans]
        kept[replies[:least]] = True
        before = list(plans)
        kept = game.keep(side, kept)
        state.dropped[side].update(before[n] for n in np.flatnonzero(~kept))
        state.best[side], state.idle[side] = best[kept], idle[kept]
