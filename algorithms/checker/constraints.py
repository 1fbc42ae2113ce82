"""A side's linear constraints, and their Lagrangian relaxation.

At any non-negative multipliers, the Lagrangian term of a strategy that keeps its constraints is no
loss. So the best unconstrained response in the Lagrangian bounds every constrained response.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from algorithms.checker.budget import Budget
from algorithms.checker.polynomial import Joint
from algorithms.checker.strategies import Lottery
from algorithms.checker.tree import ONE, ExactGame, Invalid, Player
from games.errors import InputError


class Inequality(NamedTuple):
    """A constraint: the weighted sum of some joint sequences' probabilities must be at most 0."""

    terms: list[tuple[Joint, Fraction]]  # the empty one, which is always played, has the constant
    multiplier: Fraction

    def excess(self, lottery: Lottery, budget: Budget) -> Fraction:
        """Return the weighted sum under `lottery`, which is positive if it is violated."""
        joint, weights = zip(*self.terms, strict=True)
        return Fraction(lottery.reach(np.array(joint).T, budget) @ np.array(weights), ONE)


def inequalities(game: ExactGame, details: dict[str, Any], side: list[Player]) -> list[Inequality]:
    """Return the inequalities on `side`, from the game's own constraints and the file's."""
    rows, seats = details.get("constraints", []), [player.seat for player in side]
    if any("function_of" in row for row in rows):
        raise InputError("a constraint was a Python function, which the file does not hold")
    multipliers = {row["name"]: Fraction(row.get("multiplier") or 0) for row in rows}
    rules = game.source.constraints
    own: list[Any] = [c._asdict() | {"terms": [t._asdict() for t in c.terms]} for c in rules]
    found = []
    for row in own + [row for row in rows if row.get("terms")]:
        named = {term["player"] for term in row["terms"]}
        if not named.issubset(player.seat for player in game.players):
            raise Invalid(f"constraint {row['name']!r} has a term for a seat that does not play")
        if named.isdisjoint(seats):
            continue
        if not named.issubset(seats):
            raise Invalid(f"constraint {row['name']!r} has terms for both sides")
        terms = [(_joint(side, term), Fraction(term.get("weight", 1))) for term in row["terms"]]
        for sign, name in ((1, "at_most"), (-1, "at_least")):
            if (limit := row.get(name, sign * math.inf)) != sign * math.inf:
                whole = [*terms, ((0,) * len(side), -Fraction(limit))]
                price = max(sign * multipliers.get(row["name"], Fraction(0)), Fraction(0))
                found.append(Inequality([(joint, sign * w) for joint, w in whole], price))
    return found


def payments(own: list[Inequality], members: int, relaxed_by: Fraction) -> dict[Joint, Fraction]:
    """Return the Lagrangian terms by joint sequence, allowing a total violation of `relaxed_by`."""
    gains: dict[Joint, Fraction] = defaultdict(Fraction)
    for inequality in own:
        for joint, weight in inequality.terms:
            gains[joint] -= inequality.multiplier * weight
    highest = max((inequality.multiplier for inequality in own), default=0)
    gains[(0,) * members] += max(relaxed_by, Fraction(0)) * highest
    return gains


def _joint(side: list[Player], term: dict[str, Any]) -> Joint:
    """Return the joint sequence in which only the player that `term` names has moved."""
    player, *others = (player for player in side if player.seat == term["player"])
    if others:
        raise Invalid(f"seat {player.seat} has imperfect recall, so no sequences to constrain")
    try:
        sequence = player.sequence(term["infoset"], term["action"])
    except Invalid:
        sequence = player.sequence(term["infoset"].strip(), term["action"].strip())
    return tuple(sequence if other is player else 0 for other in side)
