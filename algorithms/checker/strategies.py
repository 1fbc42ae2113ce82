"""A file's strategies, and the probability that they play each joint sequence.

Each probability is rounded to a multiple of 2^-62, and the largest of a distribution takes up what
is missing from 1. The result is exactly a strategy, and the bounds are proven for it.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from algorithms.checker.budget import Budget
from algorithms.checker.tree import BITS, ONE, ExactGame, Invalid, Player

_SHARE_BITS = 62  # so that any sum of a lottery's probabilities fits in 64 bits
_DIGITS = np.full(256, -1)
_DIGITS[list(b"0123456789abcdefghijklmnopqrstuvwxyz")] = range(36)
_BYTE_BITS = np.arange(256) >> np.arange(8)[:, None] & 1  # [bit, byte]
_CELLS = 1 << 26  # sequences times the plans that are read at once


class Lottery:
    """A side's lottery over joint plans, from a file's JSON. Raises `Invalid` if it is none."""

    def __init__(self, written: Any, game: ExactGame, side: list[Player], budget: Budget) -> None:
        lone = isinstance(written, dict)
        entries: list[Any] = [{"probability": 1, "plans": written}] if lone else written
        self.side, self.entries = side, len(entries)
        seats, members = zip(*map(game.seat, sorted({own.seat for own in side})), strict=True)
        keys, pure = [str(seat.seat) for seat in seats], []

        def by_member(by_seat: Iterable[np.ndarray]) -> list[np.ndarray]:
            pairs = zip(by_seat, members, strict=True)
            found = {own: plans[places] for plans, split in pairs for own, places in split}
            return [found[own] for own in side]

        self._mixed: list[tuple[int, list[np.ndarray]]] = []
        shares = distribution([entry["probability"] for entry in entries])
        for share, entry in zip(shares, entries, strict=True):
            budget.tick("reading the strategy")
            if sorted(entry["plans"]) != sorted(keys):
                raise Invalid(f"a strategy must have a plan for each of seats {','.join(keys)}")
            plans = [entry["plans"][key] for key in keys]
            if all(map(_is_pure, seats, plans)):
                pure.append((share, plans))
            else:
                self._mixed.append((share, by_member(map(_realization, seats, plans))))
        # Eight pure entries share a byte: their probabilities [8], and each member's [sequences].
        self._pure: list[tuple[np.ndarray, list[np.ndarray]]] = []
        size = 8 * max(1, _CELLS // 8 // max(len(seat.infoset) for seat in seats))
        for start in range(0, len(pure), size):
            budget.tick(f"reading plan {start + 1:,} of {len(pure):,}")
            some, joint = zip(*pure[start : start + size], strict=True)
            played = map(_played, seats, zip(*joint, strict=True))
            packed = by_member(np.packbits(own, axis=1, bitorder="little") for own in played)
            eights = np.array([*some, *[0] * (-len(some) % 8)], np.int64).reshape(-1, 8)
            self._pure += [(e, [own[:, n].copy() for own in packed]) for n, e in enumerate(eights)]

    def reach(self, joint: np.ndarray, budget: Budget) -> np.ndarray:
        """Return the probability of playing each of the `joint` sequences [members, any]."""
        certain = np.zeros(joint.shape[1], np.int64)
        for done, (shares, members) in enumerate(self._pure):
            budget.tick(f"playing plan {8 * done + 1:,} of {self.entries:,}")
            played = members[0].take(joint[0])
            for own, sequences in zip(members[1:], joint[1:], strict=True):
                played &= own.take(sequences)
            certain += (shares @ _BYTE_BITS).take(played)
        total = certain.astype(object) << BITS - _SHARE_BITS
        for share, members in self._mixed:
            budget.tick("playing the strategy")
            product: Any = share << BITS - _SHARE_BITS
            for own, sequences in zip(members, joint, strict=True):
                product = product * own[sequences] >> BITS
            total += product
        return total


def distribution(numbers: list[Any]) -> list[int]:
    """Convert written probabilities to multiples of 2^-62 that add up to 1."""
    if not all(type(number) in (int, float) and 0 <= number < 2 for number in numbers):
        raise Invalid("a probability is not a number from 0 to 1")
    shares = [int(math.ldexp(number, _SHARE_BITS)) for number in numbers]
    if abs(missing := (1 << _SHARE_BITS) - sum(shares)) * 10**9 > 1 << _SHARE_BITS:
        raise Invalid(f"some probabilities add up to {sum(numbers):.10g}, not 1")
    shares[shares.index(max(shares))] += missing
    return shares


def realize(player: Player, behaviour: dict[int, dict[int, Any]]) -> np.ndarray:
    """Return the probability of each sequence, given those of each information set's actions."""
    plan = [ONE] + [0] * (len(player.infoset) - 1)
    for infoset, (actions, links) in enumerate(zip(player.actions, player.links, strict=True)):
        reach = sum(plan[sequence] * weight for sequence, weight in links) >> BITS
        if infoset in behaviour:
            named = behaviour[infoset]
            for sequence, share in zip(named, distribution(list(named.values())), strict=True):
                plan[sequence] = reach * share >> _SHARE_BITS
        elif len(actions) == 1:
            plan[actions[0]] = reach
        elif reach:
            raise _incomplete(player)
    return np.array(plan, object)


def _is_pure(player: Player, plan: Any) -> bool:
    return player.is_tree and (isinstance(plan, str) or dict not in set(map(type, plan.values())))


def _realization(player: Player, plan: Any) -> np.ndarray:
    """Return the probability of each sequence under one written plan."""
    if _is_pure(player, plan):
        return _played(player, [plan])[:, 0].astype(object) * ONE
    behaviour: dict[int, dict[int, Any]] = defaultdict(dict)
    for infoset, choice in plan.items():
        for action, share in (choice if isinstance(choice, dict) else {choice: 1}).items():
            sequence = player.sequence(infoset, action)
            behaviour[player.infoset[sequence]][sequence] = share
    return realize(player, behaviour)


def _played(player: Player, plans: Any) -> np.ndarray:
    """Mark the sequences [sequences, plans] that each of some pure plans plays.

    A plan maps labels to labels, or is packed: a digit for each choice that it reaches, in order.
    """
    played = np.zeros((len(player.infoset), len(plans)), np.bool_)
    played[0] = True
    packed = np.array([isinstance(plan, str) for plan in plans])
    for entry in np.flatnonzero(~packed):
        played[[player.sequence(*choice) for choice in plans[entry].items()], entry] = True
    # A full stop ends each text. It is no digit, so a plan that is too short cannot read past it.
    texts = [(plan if isinstance(plan, str) else "").encode() + b"." for plan in plans]
    text, ends = np.frombuffer(b"".join(texts), np.uint8), np.cumsum([len(t) for t in texts])
    cursor = np.append(0, ends[:-1])
    for actions in player.actions:
        reached, own = played[player.parent(actions[0])], played[actions.start : actions.stop]
        if len(actions) == 1:
            own[0] = reached
            continue
        reading = np.flatnonzero(reached & packed)
        digits = _DIGITS[text[cursor[reading]]]
        if ((digits < 0) | (digits >= len(actions))).any():
            raise Invalid(f"a packed plan does not fit seat {player.seat}'s actions")
        own[digits, reading] = True
        cursor[reading] += 1
        own &= reached
        if (own.any(axis=0) != reached).any():
            raise _incomplete(player)
    if (cursor != ends - 1).any():
        raise Invalid(f"a packed plan has more actions than seat {player.seat} takes")
    return played


def _incomplete(player: Player) -> Invalid:
    return Invalid(f"seat {player.seat}'s plan leaves out an information set it reaches")
