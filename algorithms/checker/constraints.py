"""A side's linear constraints, and the prices that stand in for them in a best response.

A side that keeps its constraints loses nothing by paying any price per unit that it exceeds a
bound, and being paid as much per unit that it stays within. So its best unconstrained response
under those prices bounds every constrained one.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

from algorithms.checker.tree import Invalid, Lottery, Path, Plays, probability
from games.errors import InputError


class Bound(NamedTuple):
    """The sum of each weight times the probability of its path must be at most 0."""

    terms: list[tuple[Path, Fraction]]  # the empty path, which is always played, has the constant
    price: Fraction

    def excess(self, lottery: Lottery) -> Fraction:
        return sum((w * probability(lottery, path) for path, w in self.terms), Fraction(0))


def bounds(plays: Plays, details: dict[str, Any], side: tuple[int, ...]) -> list[Bound]:
    """Those of the game's own constraints, and of the file's, that are on `side`."""
    rows = details.get("constraints", [])
    if any("function_of" in row for row in rows):
        raise InputError("a constraint was a Python function, which the file does not hold")
    prices = {row["name"]: Fraction(row.get("multiplier") or 0) for row in rows}
    rules = plays.game.constraints
    own: list[Any] = [c._asdict() | {"terms": [t._asdict() for t in c.terms]} for c in rules]
    found = []
    for row in own + [row for row in rows if row.get("terms")]:
        players = {term["player"] - 1 for term in row["terms"]}
        if players.isdisjoint(side):
            continue
        if not players.issubset(side):
            raise Invalid(f"constraint {row['name']!r} has terms for both sides")
        terms = [(_sequence(plays, t), Fraction(t.get("weight", 1))) for t in row["terms"]]
        for sign, limit in ((1, row.get("at_most", math.inf)), (-1, row.get("at_least", math.inf))):
            if math.isfinite(limit):
                signed = [(path, sign * w) for path, w in (*terms, ((), -Fraction(limit)))]
                found.append(
                    Bound(signed, max(sign * prices.get(row["name"], Fraction(0)), Fraction(0)))
                )
    return found


def payments(own: list[Bound], relaxed_by: Fraction) -> dict[Path, Fraction]:
    """What a side gains from its prices. Constraints that cannot hold may be `relaxed_by` a sum."""
    gains: dict[Path, Fraction] = defaultdict(Fraction)
    for bound in own:
        for path, weight in bound.terms:
            gains[path] -= bound.price * weight
    gains[()] += max(relaxed_by, Fraction(0)) * max((bound.price for bound in own), default=0)
    return gains


def _sequence(plays: Plays, term: dict[str, Any]) -> Path:
    """A player's own moves up to and including the one that `term` names."""
    try:
        move = plays.move(term["player"], term["infoset"], term["action"])
    except Invalid:
        move = plays.move(term["player"], term["infoset"].strip(), term["action"].strip())
    return plays.own_path[move[:2]] + plays.choice(move)
