"""Best responses by dynamic programming: one player's in one pass, and a team's over tables.

For a team, each information set becomes a few *decisions* between two moves, and a term needs a
path of moves from each member. Once some decisions are made, a term's *types* are the members' last
moves on those paths. A member's *belief* is the set of types that their own choices have played.

A *table* has an axis for each member, over the beliefs that can arise, and holds the most that some
terms can still earn. Three rules give it. Terms that need no more moves earn their coefficient if
all their types are played. Groups of terms that share no open decision add up. Otherwise, one
member tries every way to make their next decisions.

Coefficients are rounded up to 64-bit integers whose absolute values add up to less than 2^63. Every
number in a table is a sum of distinct ones, so none overflows.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from algorithms.checker.budget import STEPS_PER_SECOND, Budget, Unfinished
from algorithms.checker.polynomial import Polynomial, Terms
from algorithms.checker.tree import BITS, Player

# A coefficient, and for each member their type and the moves still needed. Decision d has the moves
# 2d and 2d + 1.
_Term = tuple[int, tuple[tuple[int, ...], ...]]
_Table = Callable[[], np.ndarray]

# The time to lay out a group, to handle one of its terms, and to sort one belief.
_GROUP_STEPS, _TERM_STEPS, _SORT_STEPS = 100_000, 2000, 200
_BLOCK = 1 << 15  # entries that are added at once, so that they stay in the processor's cache
_WORD_BITS = 62  # a belief about more types is a Python integer
_ENTRY_BYTES = 40  # for each entry of the largest table, since a few are held at once


def best_alone(player: Player, terms: Terms) -> int:
    """Return the most that one player earns from `terms`, to within a unit for each link."""
    values = [terms.get((sequence,), 0) for sequence in range(len(player.infoset))]
    for actions, links in zip(reversed(player.actions), reversed(player.links), strict=True):
        best = max(values[actions.start : actions.stop])
        for sequence, weight in links:
            values[sequence] += best * weight >> BITS
    return values[0]


def cheapest(polynomial: Polynomial, budget: Budget, most: float) -> "Search":
    """Return the cheapest search of a few orders. Raise `Unfinished` if all pass `most` steps."""
    best = None
    for singly, first in product((False, True), (None, *range(len(polynomial.members)))):
        # Orders other than that of play seldom help, so little is spent on laying them out.
        layout = most if first is None and not singly else min(most / 20, 2 * STEPS_PER_SECOND)
        try:
            best = Search(polynomial, budget, (layout, most), first, singly)
        except (_TooLarge, RecursionError):
            continue
        if (most := best.steps / 2) < STEPS_PER_SECOND:
            break
    if best is None:
        raise Unfinished("the team's best response is too large a search for the time and memory")
    return best


class _TooLarge(Exception):
    """The search would take too many steps, or too much memory, in this order."""


class _Beliefs(NamedTuple):
    """The beliefs that one member can have, each as a set of bits."""

    bit: dict[int, int]  # for each type
    sets: np.ndarray

    def restricted(self, types: set[int]) -> tuple["_Beliefs", np.ndarray]:
        """Return the distinct beliefs about some `types` alone, and the place of each old one."""
        kept, place = np.unique(self.sets & sum(self.bit[t] for t in types), return_inverse=True)
        return _Beliefs({t: self.bit[t] for t in types}, kept), place.astype(np.int32)

    def holding(self, types: list[int]) -> np.ndarray:
        """Say whether each belief holds each of `types` [beliefs, types]."""
        return self.sets[:, None] & np.array([self.bit[t] for t in types], self.sets.dtype) != 0


class Search:
    """A team's best response, laid out and counted in `steps` before any table is filled.

    Any order of the decisions gives the same value. This one is the order of play, but with the
    member `first` before all others, and one information set at a time if `singly`. `most` limits
    the steps of the layout, and those in all.
    """

    def __init__(
        self,
        polynomial: Polynomial,
        budget: Budget,
        most: tuple[float, float],
        first: int | None,
        singly: bool,
    ) -> None:
        self.steps = self._layout = self._done = 0  # whole numbers, which cannot overflow
        self._budget, self._most, self._room = budget, most, budget.bytes_left / _ENTRY_BYTES
        self._stage: list[tuple[int, ...]] = [()]  # of each decision; the empty move is 0
        paths: list[dict[int, tuple[int, ...]]] = [{0: (0,)} for _ in polynomial.members]
        for member, (player, own) in enumerate(zip(polynomial.members, paths, strict=True)):
            for infoset, parent, actions in polynomial.choices(member):
                stage = member != first, player.depth[infoset], member, infoset * singly
                own.update(self._halve(own[parent], actions, player.actions[infoset], stage))
        # Rounding up adds under 1 to each coefficient, and there are far fewer than 2^62 of them.
        self._shift = max(sum(map(abs, polynomial.terms.values())).bit_length() - 62, 0)
        self._count = len(polynomial.terms)
        terms = [
            (-(-value >> self._shift), tuple(map(dict.__getitem__, paths, joint)))
            for joint, value in polynomial.terms.items()
        ]
        start = [_Beliefs({0: 1}, np.ones(1, np.int64))] * len(paths)
        self._root = self._sum(_groups(terms), start)

    def best(self) -> tuple[int, int]:
        """Return two numbers between which the most that a joint plan earns lies."""
        most = int(self._root().item())
        return most - self._count << self._shift, most << self._shift

    def _halve(
        self, path: tuple[int, ...], actions: list[int], among: range, stage: tuple[int, ...]
    ) -> Iterator[tuple[int, tuple[int, ...]]]:
        """Yield the path of each of `actions`, where a decision picks a half of those `among`."""
        if len(actions) == 1:
            yield actions[0], path
            return
        halves = among[: len(among) // 2], among[len(among) // 2 :]
        inside, decision = [[a for a in actions if a in half] for half in halves], len(self._stage)
        self._stage.append(stage)
        for side in (0, 1):
            if inside[side]:
                longer = (*path, 2 * decision + side) if all(inside) else path
                yield from self._halve(longer, inside[side], halves[side], (*stage, side))

    def _charge(self, layout: int, filling: int, entries: int) -> None:
        self._layout, self.steps = self._layout + layout, self.steps + layout + filling
        if self._layout > self._most[0] or self.steps > self._most[1] or entries > self._room:
            raise _TooLarge
        self._budget.tick("laying out the search")

    def _sum(self, groups: list[list[_Term]], beliefs: list[_Beliefs]) -> _Table:
        """Lay out the table of `groups` of terms that share no open decision."""
        shape, parts = [len(own.sets) for own in beliefs], []
        finished = [group[0] for group in groups if _is_finished(group[0])]
        open_groups = [group for group in groups if not _is_finished(group[0])]
        for group in filter(None, [finished, *open_groups]):
            self._charge(
                _TERM_STEPS * len(group) + _GROUP_STEPS, 2 * math.prod(shape), math.prod(shape)
            )
            narrowed = [own.restricted(_types(group, m)) for m, own in enumerate(beliefs)]
            rule = self._earned if group is finished else self._choice
            parts.append((rule(group, [own for own, _ in narrowed]), [at for _, at in narrowed]))

        def table() -> np.ndarray:
            total = np.zeros(shape, np.int64)
            for part, places in parts:
                values = part()
                for axis in np.argsort(values.shape)[::-1]:
                    values = values.take(places[axis], axis)
                total += values
                self._advance(2 * total.size)
            return total

        return table

    def _earned(self, terms: list[_Term], beliefs: list[_Beliefs]) -> _Table:
        """Lay out the table of `terms` that need no more moves."""
        place = [{t: n for n, t in enumerate(own.bit)} for own in beliefs]
        largest = math.prod(max(len(own.bit), len(own.sets)) for own in beliefs)
        self._charge(0, steps := largest * max(map(len, place)), largest)

        def table() -> np.ndarray:
            values = np.zeros([len(own) for own in place], np.int64)
            for value, paths in terms:
                values[tuple(own[path[0]] for own, path in zip(place, paths, strict=True))] += value
            for own in beliefs:  # each pass turns the first axis, of types, into a last of beliefs
                values = np.tensordot(values, own.holding(list(own.bit)).astype(np.int64), (0, 1))
            self._advance(steps)
            return values

        return table

    def _choice(self, terms: list[_Term], beliefs: list[_Beliefs]) -> _Table:
        """Lay out the table of linked `terms`, where one member makes their earliest decisions."""
        stage = min(self._stage[p[1] >> 1] for _, paths in terms for p in paths if len(p) > 1)
        actor, after, follows = stage[2], [], {}
        for value, paths in terms:
            if len(own := paths[actor]) > 1 and self._stage[own[1] >> 1] == stage:
                follows[own[1] >> 1] = own[0]
                paths = (*paths[:actor], own[1:], *paths[actor + 1 :])
            after.append((value, paths))
        shape = [len(own.sets) for own in beliefs]
        width = math.prod(shape) // shape[actor]
        outcomes, runs = self._outcomes(beliefs[actor], follows, _types(after, actor), width)
        # Groups that follow the same move of each decision share a table, which saves look-ups.
        bundles: dict[frozenset[int], list[list[_Term]]] = defaultdict(list)
        for group in _groups(after):
            bundles[frozenset(t & 1 for t in _types(group, actor) if t >> 1 in follows)] += [group]
        parts = []
        for groups in bundles.values():
            own_beliefs, place = outcomes.restricted({t for g in groups for t in _types(g, actor)})
            narrowed = [*beliefs[:actor], own_beliefs, *beliefs[actor + 1 :]]
            parts.append((self._sum(groups, narrowed), place))

        def table() -> np.ndarray:
            tables = [np.moveaxis(part(), actor, 0).reshape(-1, width) for part, _ in parts]
            best = self._maximum(tables, [place for _, place in parts], runs)
            return np.moveaxis(best.reshape(-1, *shape[:actor], *shape[actor + 1 :]), 0, actor)

        return table

    def _outcomes(
        self, beliefs: _Beliefs, follows: dict[int, int], types: set[int], width: int
    ) -> tuple[_Beliefs, list[tuple[np.ndarray, int]]]:
        """List the beliefs about `types` after each way to make some decisions, from each belief.

        `follows` has the type that leads to each decision. The list comes in runs, one for each
        number of ways. A run is given by its old beliefs and that number, and goes way by way.
        """
        reached = beliefs.holding(list(follows.values()))
        counts = reached.sum(axis=1)
        ways = sum(int(many) << count for count, many in enumerate(np.bincount(counts)))
        self._charge(ways * _SORT_STEPS, ways * 2 * width, ways)
        kind: Any = np.int64 if len(types) <= _WORD_BITS else object
        bit = {t: 1 << n for n, t in enumerate(types)}
        waiting = [t for t in types if t in beliefs.bit]
        kept = beliefs.holding(waiting).astype(kind) @ np.array([bit[t] for t in waiting], kind)
        moves = np.array([[bit.get(2 * d + side, 0) for d in follows] for side in (0, 1)], kind)
        found, runs = [], []
        for count in np.unique(counts).tolist():
            rows = np.flatnonzero(counts == count)
            sets = kept[None, rows]
            for decisions in np.nonzero(reached[rows])[1].reshape(len(rows), count).T:
                sets = np.concatenate((sets | moves[0, decisions], sets | moves[1, decisions]))
            found.append(sets.ravel())
            runs.append((rows, len(sets)))
        return _Beliefs(bit, np.concatenate(found)), runs

    def _maximum(
        self, tables: list[np.ndarray], places: list[np.ndarray], runs: list[tuple[np.ndarray, int]]
    ) -> np.ndarray:
        """Return for each old belief the best, over its ways, of the sum of the `tables`' rows."""
        width, start = tables[0].shape[1], 0
        tables = [np.ascontiguousarray(table) for table in tables]
        best = np.full((sum(len(rows) for rows, _ in runs), width), np.iinfo(np.int64).min)
        for rows, ways in runs:
            at = [place[start : start + ways * len(rows)].reshape(ways, -1) for place in places]
            start += ways * len(rows)
            tall = min(ways, max(1, _BLOCK // width))
            wide = max(1, _BLOCK // (width * tall))
            for row, way in product(range(0, len(rows), wide), range(0, ways, tall)):
                block, some = np.s_[way : way + tall, row : row + wide], rows[row : row + wide]
                total = tables[0].take(at[0][block], axis=0)
                for table, own in zip(tables[1:], at[1:], strict=True):
                    total += table.take(own[block], axis=0)
                best[some] = np.maximum(best[some], total.max(axis=0))
                self._advance(2 * total.size)
        return best

    def _advance(self, steps: int) -> None:
        self._done += steps
        self._budget.tick(f"searching, {self._done / (self.steps - self._layout):.0%} done")


def _is_finished(term: _Term) -> bool:
    return max(map(len, term[1])) == 1


def _types(terms: list[_Term], member: int) -> set[int]:
    return {paths[member][0] for _, paths in terms}


def _groups(terms: list[_Term]) -> list[list[_Term]]:
    """Group the `terms` that are linked by open decisions. A finished term is a group by itself.

    With perfect recall, two terms that share an open decision of a member share their next one.
    """
    leader: dict[int, int] = {}

    def find(decision: int) -> int:
        while (above := leader.setdefault(decision, decision)) != decision:
            leader[decision] = leader[above]
            decision = above
        return decision

    upcoming = [[path[1] >> 1 for path in paths if len(path) > 1] for _, paths in terms]
    for decisions in upcoming:
        for decision in decisions[1:]:
            root = find(decisions[0])
            leader[find(decision)] = root
    groups = defaultdict(list)
    for number, (term, decisions) in enumerate(zip(terms, upcoming, strict=True)):
        groups[find(decisions[0]) if decisions else -1 - number].append(term)
    return list(groups.values())
