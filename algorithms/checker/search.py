"""A side's best response, by trying every pure joint plan.

The side collects a path's gain if it makes every move on that path. So fix the action at one
information set, in each possible way, and drop the paths that this rules out. What is left falls
into parts that share no information set. Each part is solved alone, and only once.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction

from algorithms.checker.tree import Path

Gains = dict[int, int]  # from a path's remaining moves, as bits, to a whole number

_DEEPEST = 400  # choices within choices, which Python's stack must hold


class Search:
    """An exhaustive best-response search, with paths stored as bit sets.

    Each information set has a bit of its own, followed by one for each action. The sets are fixed
    in the order of those bits: in order of play, except that those of player `first` come first.
    """

    def __init__(
        self, gains: dict[Path, Fraction], actions: Callable[[int, int], int], first: int | None
    ) -> None:
        depth: dict[tuple[int, int], int] = {}
        for path in gains:
            for place, move in enumerate(path):
                depth[move[:2]] = min(place, depth.get(move[:2], place))
        bit, size = {}, 0
        self._actions: dict[int, int] = {}  # by an information set's bit
        self._own: dict[int, int] = defaultdict(int)  # each player's information sets' bits
        for infoset in sorted(depth, key=lambda key: (key[0] != first, depth[key], key)):
            bit[infoset] = 1 << size
            self._actions[1 << size] = actions(*infoset)
            self._own[infoset[0]] |= 1 << size
            size += 1 + actions(*infoset)
        self._infosets = sum(self._own.values())
        self._unit = math.lcm(*(gain.denominator for gain in gains.values()))
        self._gains: Gains = defaultdict(int)
        for path, gain in gains.items():  # two paths may have the same moves in another order
            bits = sum(bit[move[:2]] * (1 + (2 << move.action)) for move in path)
            self._gains[bits] += int(gain * self._unit)
        self._solved: dict[frozenset[tuple[int, int]], int] = {}

    def best(self) -> Fraction:
        """The most that a pure joint plan collects."""
        return Fraction(self._best(self._gains), self._unit)

    def _best(self, gains: Gains) -> int:
        total = gains.get(0, 0)
        for infosets, paths in self._parts(list(gains), self._infosets):
            part = {path: gains[path] for path in paths}
            if (key := frozenset(part.items())) not in self._solved:
                infoset, values = infosets & -infosets, []
                for action in range(self._actions[infoset]):
                    values.append(self._best(_after(part, infoset, infoset << 1 + action)))
                self._solved[key] = max(values)
            total += self._solved[key]
        return total

    @staticmethod
    def _parts(paths: list[int], open_infosets: int) -> list[tuple[int, list[int]]]:
        """Group the `paths` that are linked by open information sets, with each group's sets."""
        parts: list[tuple[int, list[int]]] = []
        for path in paths:
            if not (infosets := path & open_infosets):
                continue
            if parts and infosets & parts[-1][0] == infosets:
                parts[-1][1].append(path)
                continue
            linked, apart = [path], []
            for part in parts:
                if part[0] & infosets:
                    infosets, linked = infosets | part[0], part[1] + linked
                else:
                    apart.append(part)
            parts = [*apart, (infosets, linked)]
        return parts

    def steps(self, most: float) -> float:
        """An estimate from above of the paths that `best` will handle, or infinity past `most`.

        It is only for refusing a game at once, and has no bearing on a verdict.
        """
        total, stack = 0.0, [(list(self._gains), 0, 0)]
        while stack:
            paths, fixed, depth = stack.pop()
            for infosets, part in self._parts(paths, self._infosets & ~fixed):
                infoset = infosets & -infosets
                ways = math.prod(self._ways(part, own & fixed) for own in self._own.values())
                rest = {path >> infoset.bit_length() - 1 for path in part}
                total += min(ways, most) * len(rest) * self._actions[infoset]
                if total > most or depth > _DEEPEST:
                    return math.inf
                stack.append((part, fixed | infoset, depth + 1))
        return total

    def _ways(self, paths: list[int], fixed: int) -> int:
        """Count the ways in which one player's `fixed` information sets leave `paths` open."""
        last_moves, chained = defaultdict(set), set()
        for path in paths:
            if passed := path & fixed:
                last = 1 << passed.bit_length() - 1
                last_moves[last].add(path & (last << 1 + self._actions[last]) - 2 * last)
                if passed != last:
                    chained.add(last)
        return math.prod(
            len(moves) + (last in chained or len(moves) < self._actions[last])
            for last, moves in last_moves.items()
        )


def _after(gains: Gains, infoset: int, action: int) -> Gains:
    """What is left to collect once `action` is chosen at `infoset`."""
    left: Gains = {}
    for path, gain in gains.items():
        if path & infoset:
            if not path & action:
                continue
            path ^= infoset | action
        left[path] = left.get(path, 0) + gain
    return left
