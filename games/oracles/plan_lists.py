"""Oracles for a game in which each seat has a list of plans, and one function gives the payoff."""

import hashlib
import math
import reprlib
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice, product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from games.arrays import Floats, Longs, from_numpy
from games.errors import InputError
from games.oracles.game import as_plan
from games.oracles.protocol import Oracles, Plan, Query

_BLOCK = 1 << 19  # payoffs in one call of the user's function
_REPLIES = 8  # that one search returns
_STARTS = 4  # of the local search: half are known replies, and half are random
_SAMPLES = 16  # payoffs in the fingerprint


def from_plans(
    plans: Sequence[ArrayLike], payoff: Callable[..., ArrayLike], *, opponents: int = 1
) -> Oracles:
    """Make a game from a list of plans for each seat, and one vectorised payoff.

    The table of all payoffs is never built, so it may have many billions of entries.

    Args:
        plans: For each seat, its plans: numbers, strings, or rows of one length.
        payoff: A function with an argument for each seat, which returns the team's payoff. Each
            argument is an array of that seat's plans, with leading axes that broadcast against
            the other seats'. The axes of a single plan come last.
        opponents: How many of the last seats oppose the team. If there are several, name them in
            `solve`'s `opponent` too.

    Returns:
        A game that `solve`, `load` and `bench` take.

    Raises:
        InputError: If a list is empty or ragged, or `payoff` does not broadcast.
    """
    return PlanLists(plans, payoff, opponents)


class PlanLists:
    """The `Oracles` of `from_plans`.

    The quick search changes one seat's plan at a time. The exact one goes through every joint plan
    of a side, in blocks, against only the plans that the mixture uses.
    """

    divisible = True

    def __init__(
        self, plans: Sequence[ArrayLike], payoff: Callable[..., ArrayLike], opponents: int
    ) -> None:
        self.__name__ = "from_plans"  # which names the game
        self.lists = [_plan_array(seat, own) for seat, own in enumerate(plans, 1)]
        opponents = from_numpy(opponents)
        if not isinstance(opponents, int) or not 0 < opponents < len(self.lists):
            raise InputError(
                f"from_plans needs a list of plans for each seat, and a seat on each side: it has "
                f"{len(self.lists)} lists, and opponents={opponents!r}"
            )
        self.payoff = self._users_part = payoff
        self.seats = (members := len(self.lists) - opponents), opponents
        self._sides = range(members), range(members, len(self.lists))
        self._plans = [[as_plan(plan) for plan in own.tolist()] for own in self.lists]
        self._numbers = [{plan: n for n, plan in enumerate(own)} for own in self._plans]
        self.sizes = {"plans": [len(own) for own in self.lists]}
        self.fingerprint = self._checked_digest()

    def first_plans(self) -> tuple[Plan, Plan]:
        """Return each side's plan in which every seat takes the first of its list."""
        team, opponent = (self._plan(side, [0] * self.seats[side]) for side in (0, 1))
        return team, opponent

    def is_plan(self, seat: int, plan: Plan) -> bool:
        """Say whether `plan` is in the list of `seat`."""
        return plan in self._numbers[seat - 1]

    def all_plans(self, seat: int) -> Sequence[Plan]:
        """Return the list of `seat`."""
        return self._plans[seat - 1]

    def payoffs(self, team: Sequence[Plan], opponent: Sequence[Plan]) -> Floats:
        """Return the team's payoff for each pair of these plans."""
        rows, columns = self._numbered(0, team), self._numbered(1, opponent)
        return self._call([*rows.T[:, :, None], *columns.T[:, None, :]])

    def team_replies(self, query: Query) -> tuple[list[Plan], float | None]:
        """Search the team's lists."""
        return self._replies(0, query)

    def opponent_replies(self, query: Query) -> tuple[list[Plan], float | None]:
        """Search the opponents' lists."""
        return self._replies(1, query)

    def _replies(self, side: int, query: Query) -> tuple[list[Plan], float | None]:
        sign, theirs = 1 - 2 * side, self._numbered(1 - side, query.plans)
        sizes = [len(self.lists[seat]) for seat in self._sides[side]]

        def values(choices: Sequence[Longs]) -> Floats:
            """The side's expected payoff, with an axis for each seat's `choices`."""
            _, *own = np.ix_(np.arange(1), *choices)
            others = [column.reshape(-1, *[1] * len(own)) for column in theirs.T]
            table = self._call([*own, *others] if side == 0 else [*others, *own])
            return np.tensordot(sign * query.probabilities, table, 1)

        room = max(1, _BLOCK // len(theirs))
        if query.exact or len(sizes) == 1 or math.prod(sizes) <= room:
            found, complete = _enumerate(values, sizes, room, query)
        else:
            starts = self._numbered(side, query.known[: _STARTS // 2]).tolist()
            rng = np.random.default_rng(query.seed)
            starts += rng.integers(sizes, size=(_STARTS - len(starts), len(sizes))).tolist()
            found, complete = dict(_climb(values, sizes, room, start) for start in starts), False
        best = sorted(found, key=found.__getitem__, reverse=True)[:_REPLIES]
        bound = sign * found[best[0]] if complete else None
        return [self._plan(side, numbers) for numbers in best], bound

    def _call(self, numbers: Sequence[Longs]) -> Floats:
        """Return the payoffs of the plans with these `numbers`, an array for each seat."""
        shape = np.broadcast_shapes(*(each.shape for each in numbers))
        given = self.payoff(*map(_taken, self.lists, numbers))
        try:
            return np.broadcast_to(np.asarray(given, np.float64), shape)
        except (TypeError, ValueError):
            got = f"shape {given.shape}" if hasattr(given, "shape") else reprlib.repr(given)
            raise InputError(
                f"the payoff function must return numbers of shape {shape}, one for each "
                f"combination of plans, not {got}"
            ) from None

    def _numbered(self, side: int, plans: Sequence[Any]) -> Longs:
        """Return the place [plans, seats of the side] of each seat's plan in its list."""
        tables = [self._numbers[seat] for seat in self._sides[side]]
        joint = plans if len(tables) > 1 else [(plan,) for plan in plans]
        numbers = [[table[own] for table, own in zip(tables, each, strict=True)] for each in joint]
        return np.array(numbers, np.int64).reshape(len(plans), len(tables))

    def _plan(self, side: int, numbers: Iterable[int]) -> Plan:
        own = [self._plans[seat][n] for seat, n in zip(self._sides[side], numbers, strict=True)]
        return tuple(own) if len(own) > 1 else own[0]

    def _checked_digest(self) -> str:
        """Digest the plans and a few payoffs, which must not depend on how they are batched."""
        spread = [np.arange(_SAMPLES) * (7919 + 2 * s) % len(o) for s, o in enumerate(self.lists)]
        crossed = self._call([spread[0][:, None], *(each[None, :] for each in spread[1:])])
        singly = [self._call([each[[[n]]] for each in spread]).item() for n in range(_SAMPLES)]
        scale = np.abs(np.nan_to_num(crossed)).max()
        if not np.allclose(crossed.diagonal(), singly, atol=1e-6 * scale, equal_nan=True):
            raise InputError(
                "the payoff function gives a plan another payoff alone than in an array of plans; "
                "index and reduce over the last axes only, as in path[..., 0] or met.any(axis=-1)"
            )
        facts = self._plans, [f"{payoff + 0.0:.6g}" for payoff in singly]
        return hashlib.sha256(ascii(facts).encode()).hexdigest()


Values = Callable[[Sequence[Longs]], Floats]
Found = dict[tuple[int, ...], float]  # the value of joint plans, by their seats' numbers


def _enumerate(values: Values, sizes: list[int], room: int, query: Query) -> tuple[Found, bool]:
    """Return the best joint plans of the query's part, and whether all of it was seen in time."""
    deadline, found = time.perf_counter() + query.seconds, Found()
    blocks = islice(_blocks(sizes, room), query.part, None, query.parts)
    for choices in blocks:
        if found and time.perf_counter() > deadline:
            return found, False
        table = values(choices)
        rows = table.reshape(len(table), -1)
        columns = rows.argmax(axis=1)  # one reply for each plan of the first seat, for variety
        tops = rows[np.arange(len(rows)), columns]
        if not np.isfinite(rows.sum()):
            raise InputError("the payoff function returned a value that is not a finite number")
        for row in np.argsort(-tops, kind="stable")[:_REPLIES]:
            at = np.unravel_index(row * rows.shape[1] + columns[row], table.shape)
            found[tuple(int(own[n]) for own, n in zip(choices, at, strict=True))] = tops[row]
        found = dict(sorted(found.items(), key=lambda item: -item[1])[:_REPLIES])
    if not found:  # there are more parts than blocks, and any one plan's value is a fair bound
        found[(0,) * len(sizes)] = values([np.zeros(1, np.int64)] * len(sizes)).item()
    return found, True


def _blocks(sizes: list[int], room: int) -> Iterator[tuple[Longs, ...]]:
    """Cut the joint plans into near cubes, which repeat the least work on single seats' plans."""
    edges = list(sizes)
    while math.prod(edges) > room:
        longest = edges.index(max(edges))
        edges[longest] = (edges[longest] + 1) // 2
    cuts = zip(sizes, edges, strict=True)
    return product(*(np.split(np.arange(size), range(edge, size, edge)) for size, edge in cuts))


def _climb(
    values: Values, sizes: list[int], room: int, numbers: list[int]
) -> tuple[tuple[int, ...], float]:
    """Give each seat in turn its best plan, until none gains. Return the joint plan and value."""
    best, seat, settled = -math.inf, 0, 0
    while settled < len(sizes):
        fixed = [np.array([number]) for number in numbers]
        own = np.concatenate(
            [
                values([*fixed[:seat], *block, *fixed[seat + 1 :]]).ravel()
                for block in _blocks([sizes[seat]], room)
            ]
        )
        if own.max() > best:
            best, numbers[seat], settled = own.max(), int(own.argmax()), 0
        seat, settled = (seat + 1) % len(sizes), settled + 1
    return tuple(numbers), best


def _taken(plans: np.ndarray, numbers: Longs) -> np.ndarray:
    """Return `plans[numbers]`, laid out so that NumPy's inner loops run over the many plans.

    In the usual layout they would run over one plan's few entries, several times more slowly.
    """
    taken = np.moveaxis(plans, 0, -1).take(numbers, axis=-1)
    return np.moveaxis(taken, range(plans.ndim - 1), range(1 - plans.ndim, 0))


def _plan_array(seat: int, plans: Any) -> np.ndarray:
    try:
        array = np.array(plans if isinstance(plans, np.ndarray) else list(plans))
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "biufU" or not array.ndim:
        raise InputError(
            f"the plans of seat {seat} must be a list of numbers, of strings, or of rows of one "
            f"length (pad the short ones), not {reprlib.repr(plans)}"
        )
    if not len(array):
        raise InputError(f"seat {seat} has no plans")
    return np.moveaxis(np.ascontiguousarray(np.moveaxis(array, 0, -1)), -1, 0)  # see `_taken`
