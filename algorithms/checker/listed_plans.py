"""Best responses in a game that is given by its oracles, by trying every plan that it lists.

The game's rules are its `all_plans` and its `payoffs`. Its searches are not used.
"""

import math
from fractions import Fraction
from itertools import islice, product
from typing import Any

import numpy as np

from algorithms.checker.budget import Budget, Unfinished
from algorithms.checker.tree import Invalid
from algorithms.checker.verdict import MISSING, Finding
from games.oracles.game import OracleGame, as_plan

_MOST_PLANS = 500_000  # of one seat
_PAYOFF_STEPS = 300  # the time to get one payoff, and to add it up exactly
_BLOCK = 100_000  # payoffs that are asked for at once


def respond(game: OracleGame, side: int, written: Any, budget: Budget) -> Finding:
    """Return the most that the other side earns against the lottery of `side`, as `written`."""
    if written is None:
        return Finding(MISSING)
    shares, plans = _lottery(game, side, written, budget)
    lists = [_plans(game, player, budget) for player in game.sides[1 - side]]
    count = math.prod(map(len, lists))
    if _PAYOFF_STEPS * count * len(plans) > budget.steps_left:
        raise Unfinished(f"{count:,} joint plans are too many to try in the time")
    replies = product(*lists) if len(lists) > 1 else iter(lists[0])
    best, largest, done = [], 0.0, 0
    while some := list(islice(replies, max(1, _BLOCK // len(plans)))):
        budget.tick(f"trying plan {done + 1:,} of {count:,}")
        earned = game.block(some, plans) if side else -game.block(plans, some).T
        values, place = np.unique(earned, return_inverse=True)
        whole, unit = _whole([Fraction(value) for value in values.tolist()])
        best.append(Fraction((whole[place.reshape(earned.shape)] @ shares).max(), unit))
        largest, done = max(largest, np.abs(values).max()), done + len(some)
    most = max(best) / shares.sum()
    return Finding("by trying every listed plan", most, most, Fraction(largest) / 10**12)


def _lottery(game: OracleGame, side: int, written: Any, budget: Budget) -> tuple[np.ndarray, list]:
    """Return a lottery's plans, with whole numbers in proportion to their probabilities."""
    shares = [Fraction(entry["probability"]) for entry in written]
    if min(shares) < 0 or abs(sum(shares, Fraction(-1))) > Fraction(1, 10**6):
        raise Invalid("a lottery's probabilities are negative, or do not sum to 1")
    columns = []
    for player in game.sides[side]:
        own = [as_plan(entry["plans"][str(player + 1)]) for entry in written]
        if is_plan := getattr(game.oracles, "is_plan", None):
            legal = all(is_plan(player + 1, plan) for plan in own)
        else:
            legal = set(own) <= set(_plans(game, player, budget))
        if not legal:
            raise Invalid(f"the strategy gives seat {player + 1} a plan that it does not have")
        columns.append(own)
    return _whole(shares)[0], list(zip(*columns, strict=True)) if len(columns) > 1 else columns[0]


def _plans(game: OracleGame, player: int, budget: Budget) -> list[Any]:
    """Return every plan of one player."""
    if not (all_plans := getattr(game.oracles, "all_plans", None)):
        raise Unfinished("the game is given by its oracles, and has no all_plans to list its plans")
    plans = []
    for plan in all_plans(player + 1):
        budget.tick(f"listing the plans of seat {player + 1}")
        plans.append(as_plan(plan))
        if len(plans) > _MOST_PLANS:
            raise Unfinished(f"seat {player + 1} has over {_MOST_PLANS:,} plans to try")
    return plans


def _whole(numbers: list[Fraction]) -> tuple[np.ndarray, int]:
    """Return `numbers` times their common denominator, as Python's integers, and that."""
    unit = math.lcm(*(number.denominator for number in numbers))
    return np.array([int(number * unit) for number in numbers], object), unit
