"""The restricted game of a double oracle: the plans found so far, and the bounds proven on them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from algorithms.generation.oracle_games.master import MatrixLP
from algorithms.model.oracle_games import SIGNS, PlanMixture, rounding, tolerance
from algorithms.runtime.bounds import SIDES, TEAM, BoundReporter
from algorithms.runtime.context import Context, Stop
from algorithms.runtime.methods import record, win
from games.arrays import Bools, Floats
from games.oracles.game import SEARCHES, OracleGame, Replies
from games.oracles.protocol import Plan, Query

_KNOWN = 16  # replies that a search is given to start from
_BLOCK = 100_000  # payoffs in one call of the game's function
_BYTES_PER_PAYOFF = 80  # in the matrix, its copies and the LP
_BOUNDS = ("lower", "upper")


class Request(NamedTuple):
    """A search to run for replies to the mixture `weights` of `side`.

    `target` is a payoff of that side: the search may stop once it is known whether the mixture
    guarantees so much.
    """

    side: int
    weights: Floats
    exact: bool
    target: float | None = None
    seconds: float = np.inf


class Claim(NamedTuple):
    """An oracle's word that the mixture `weights` of `side` earns that side at least `earned`."""

    side: int
    weights: Floats
    earned: float


@dataclass
class Table:
    """Each side's plans, the team's payoffs [team plans, opponent plans], and oracles' claims."""

    plans: tuple[list[Plan], list[Plan]] = field(default_factory=lambda: ([], []))
    matrix: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    claims: list[Claim] = field(default_factory=list)


class RestrictedGame:
    """Runs the searches, fills in the table, solves it, and reports the bounds that are proven.

    A mixture is an array of weights for a side's first plans: those added since have weight 0.
    """

    def __init__(self, game: OracleGame, context: Context, table: Table | None = None) -> None:
        self._game, self._context, self._lp = game, context, MatrixLP()
        self._reporter = BoundReporter(context, 1.0, 0.0)
        self.table = table or Table()
        if table is None:
            self._add([[plan] for plan in game.first_plans])
        for claim in self.table.claims:
            self._offer(claim, "the checkpoint")

    def solve(self) -> list[Floats]:
        """Return each side's mixture in an equilibrium of the table."""
        with self._context.phase("master"), record(self._context, "lp"):
            return self._lp.solve(self.table.matrix, self._context)

    def earnings(self, side: int, weights: Floats, first: int = 0) -> Floats:
        """Return what a mixture earns `side` against each plan of the other, from `first` on."""
        matrix = self.table.matrix if side == TEAM else self.table.matrix.T
        return SIGNS[side] * (weights @ matrix[: len(weights), first:])

    def estimate(self, side: int, weights: Floats) -> float:
        """Return the least that a mixture earns against a known plan. It is not a guarantee."""
        return float(self.earnings(side, weights).min())

    def proven(self, side: int) -> float:
        """Return the most that `side` is proven to be able to guarantee itself."""
        return self._context.lower if side == TEAM else -self._context.upper

    def padded(self, side: int, weights: Floats) -> Floats:
        """Return a mixture with a weight for each plan that `side` now has."""
        return np.pad(weights, (0, len(self.table.plans[side]) - len(weights)))

    def search(self, requests: Sequence[Request], most: int | None = None) -> list[bool]:
        """Run the searches on the pool, add their replies, and offer the bounds that they prove.

        Only the best `most` replies of each search are added, if that is given.

        Returns:
            Whether each search proved a bound.

        Raises:
            Stop: With the status `error`, if a payoff contradicts a bound.
        """
        context = self._context
        method = "exact-search" if any(each.exact for each in requests) else "quick-search"
        before = [self.estimate(each.side, each.weights) for each in requests]
        checked = self.table.matrix.shape
        with context.phase("pricing"):
            with record(context, method):
                answers = self._answers(requests)
            found: list[list[Plan]] = [[], []]
            for request, answer in zip(requests, answers, strict=True):
                found[1 - request.side] += self._best(request, answer.plans, most)
            self._add(found)
        claims = [
            Claim(request.side, request.weights, SIGNS[request.side] * answer.bound)
            for request, answer in zip(requests, answers, strict=True)
            if answer.bound is not None
        ]
        self._check(self.table.claims, checked)
        self._check(claims, (0, 0))
        self.table.claims += claims
        kept = [self._offer(claim, method) for claim in claims]
        after = [self.estimate(each.side, each.weights) for each in requests]
        if any(kept) or np.less(after, before).any():
            win(context, method)
        return [answer.bound is not None for answer in answers]

    def note_unproven(self, mixtures: Sequence[Floats]) -> None:
        """Give the run the mixture, and an estimate in `details`, of each side with no bound."""
        context, estimates = self._context, {}
        for side, weights in enumerate(mixtures):
            if self.proven(side) == -np.inf:
                setattr(context, ("team", "opponent")[side], self._strategy(side, weights))
                estimates[f"{_BOUNDS[side]}_estimate"] = SIGNS[side] * self.estimate(side, weights)
            else:
                context.details.pop(f"{_BOUNDS[side]}_estimate", None)
        context.details.update(estimates, plans=list(self.table.matrix.shape))

    def stalled(self) -> Stop:
        """Return the end of a run whose searches find no better reply, though the gap is open."""
        if silent := [SEARCHES[1 - side] for side in SIDES if self.proven(side) == -np.inf]:
            reason = f"{' and '.join(silent)} proved no bound"
            return Stop("iteration_limit", f"the searches find no better reply, but {reason}")
        if self._context.upper - self._context.lower <= tolerance(self.table.matrix):
            message = "floating point cannot resolve this gap at these payoffs"
            return Stop("iteration_limit", message, "precision")
        return Stop("iteration_limit", "the searches find no better reply, and no tighter bound")

    def keep(self, side: int, kept: Bools) -> Bools:
        """Drop the plans of `side` that are neither `kept` nor in its best claim's mixture.

        Returns:
            Which plans remain. Claims about the others can no longer be checked, and are dropped.
        """
        table = self.table
        own = [
            c._replace(weights=self.padded(side, c.weights)) for c in table.claims if c.side == side
        ]
        if own:
            kept = kept | (max(own, key=lambda claim: claim.earned).weights > 0)
        table.claims = [claim for claim in table.claims if claim.side != side] + [
            c._replace(weights=c.weights[kept]) for c in own if not c.weights[~kept].any()
        ]
        table.plans[side][:] = [table.plans[side][n] for n in np.flatnonzero(kept)]
        table.matrix = table.matrix.compress(kept, axis=side)
        self._lp.keep(side, kept)
        return kept

    def _answers(self, requests: Sequence[Request]) -> list[Replies]:
        """Run the searches. An exact one is cut into a part for each worker, if the game allows."""
        context, items, owners = self._context, [], []
        divisible = getattr(self._game.oracles, "divisible", False)
        for number, request in enumerate(requests):
            query = self._query(request)
            parts = context.pool.workers if divisible and request.exact else 1
            items += [(1 - request.side, query._replace(part=n, parts=parts)) for n in range(parts)]
            owners += [number] * parts
        results = context.pool.map(_search, self._game, items)
        answers = []
        for number, request in enumerate(requests):
            own = [result for result, owner in zip(results, owners, strict=True) if owner == number]
            bounds = [result.bound for result in own if result.bound is not None]
            weakest = min if request.side == TEAM else max
            bound = weakest(bounds) if len(bounds) == len(own) else None
            answers.append(Replies([plan for result in own for plan in result.plans], bound))
        return answers

    def _query(self, request: Request) -> Query:
        side, weights, exact, target, seconds = request
        strategy = self._strategy(side, weights)
        order = np.argsort(self.earnings(side, weights), kind="stable")[:_KNOWN]
        return Query(
            strategy.plans,
            strategy.probabilities,
            exact,
            None if target is None else SIGNS[side] * target,
            [self.table.plans[1 - side][n] for n in order],
            min(seconds, self._context.seconds_left),
            int(self._context.rng.integers(2**31)),
        )

    def _best(self, request: Request, replies: list[Plan], most: int | None) -> list[Plan]:
        if most is None or len(replies) <= most:
            return replies
        own = self._strategy(request.side, request.weights)
        if request.side == TEAM:
            earned = own.probabilities @ self._game.block(own.plans, replies)
        else:
            earned = -self._game.block(replies, own.plans) @ own.probabilities
        return [replies[n] for n in np.argsort(earned, kind="stable")[:most]]

    def _add(self, found: Sequence[Sequence[Plan]]) -> None:
        """Append the plans that are new, and compute their payoffs on the pool."""
        table, context = self.table, self._context
        rows, columns = table.matrix.shape
        team, opponent = ([*dict.fromkeys([*table.plans[side], *found[side]])] for side in SIDES)
        context.reserve(_BYTES_PER_PAYOFF * (len(team) * len(opponent) - rows * columns))
        matrix = np.empty((len(team), len(opponent)))
        matrix[:rows, :columns] = table.matrix
        blocks = [
            *_blocks(range(rows, len(team)), range(len(opponent)), context.pool.workers),
            *_blocks(range(rows), range(columns, len(opponent)), context.pool.workers),
        ]
        if blocks:
            with record(context, "payoffs"):
                items = [(team[down], opponent[across]) for down, across in blocks]
                filled = context.pool.map(_payoffs, self._game, items)
            for block, payoffs in zip(blocks, filled, strict=True):
                matrix[block] = payoffs
        table.plans, table.matrix = (team, opponent), matrix

    def _check(self, claims: list[Claim], first: tuple[int, ...]) -> None:
        """End the run if a plan refutes a claim. Each side's plans are tried from `first` on."""
        slack = tolerance(self.table.matrix)
        for side, weights, earned in claims:
            earnings, sign = self.earnings(side, weights, first[1 - side]), SIGNS[side]
            if earnings.min(initial=np.inf) < earned - slack:
                self._reporter.withdraw(side)
                reply = self.table.plans[1 - side][first[1 - side] + int(earnings.argmin())]
                raise Stop(
                    "error",
                    f"{SEARCHES[1 - side]} gave the bound {sign * earned:.9g} against a mixture, "
                    f"but the reply {reply!r:.200} contradicts it: the team's payoff is then "
                    f"{sign * earnings.min():.9g}",
                )

    def _offer(self, claim: Claim, source: str) -> bool:
        side, weights, earned = claim
        earned = min(earned, self.estimate(side, weights)) - rounding(self.table.matrix)
        return self._reporter.improves(side, earned) and self._reporter.offer(
            side, self._strategy(side, weights), earned, source
        )

    def _strategy(self, side: int, weights: Floats) -> PlanMixture:
        return PlanMixture.of(self._game.sides[side], weights, self.table.plans[side])


def _blocks(rows: range, columns: range, workers: int) -> list[tuple[slice, slice]]:
    """Cut a rectangle of the matrix along its longer side, into a block or more for each worker."""
    if not rows or not columns:
        return []
    long, short = (rows, columns) if len(rows) > len(columns) else (columns, rows)
    size = max(1, min(-(-len(long) // workers), _BLOCK // len(short)))
    whole = slice(short.start, short.stop)
    cuts = [slice(start, min(start + size, long.stop)) for start in long[::size]]
    return [(cut, whole) if long is rows else (whole, cut) for cut in cuts]


def _search(game: OracleGame, item: tuple[int, Query]) -> Replies:
    return game.search(*item)


def _payoffs(game: OracleGame, item: tuple[list[Plan], list[Plan]]) -> Floats:
    return game.block(*item)
