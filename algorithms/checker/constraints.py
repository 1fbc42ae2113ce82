"""A side's linear constraints, and their Lagrangian relaxation.

At any non-negative multipliers, the Lagrangian term of a strategy that keeps its constraints is no
loss. So the best unconstrained response in the Lagrangian bounds every constrained response.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

from algorithms.checker.tree import ExactTree, Invalid, Lottery, Path, probability
from games.errors import InputError


class Bound(NamedTuple):
    """One inequality: the weighted sum of its paths' probabilities must be at most 0."""

    terms: list[tuple[Path, Fraction]]  # the empty path, which is always played, has the constant
    multiplier: Fraction

    def excess(self, lottery: Lottery) -> Fraction:
        """Return the weighted sum under `lottery`, which is positive if it is violated."""
        return sum((w * probability(lottery, path) for path, w in self.terms), Fraction(0))


def bounds(tree: ExactTree, details: dict[str, Any], side: tuple[int, ...]) -> list[Bound]:
    """Return the inequalities on `side`, from the game's own constraints and the file's."""
    rows = details.get("constraints", [])
    if any("function_of" in row for row in rows):
        raise InputError("a constraint was a Python function, which the file does not hold")
    multipliers = {row["name"]: Fraction(row.get("multiplier") or 0) for row in rows}
    rules = tree.game.constraints
    own: list[Any] = [c._asdict() | {"terms": [t._asdict() for t in c.terms]} for c in rules]
    found = []
    for row in own + [row for row in rows if row.get("terms")]:
        players = {term["player"] - 1 for term in row["terms"]}
        if players.isdisjoint(side):
            continue
        if not players.issubset(side):
            raise Invalid(f"constraint {row['name']!r} has terms for both sides")
        terms = [(_sequence(tree, t), Fraction(t.get("weight", 1))) for t in row["terms"]]
        for sign, limit in ((1, row.get("at_most", math.inf)), (-1, row.get("at_least", math.inf))):
            if math.isfinite(limit):
                signed = [(path, sign * w) for path, w in (*terms, ((), -Fraction(limit)))]
                found.append(
                    Bound(
                        signed, max(sign * multipliers.get(row["name"], Fraction(0)), Fraction(0))
                    )
                )
    return found


def payments(own: list[Bound], relaxed_by: Fraction) -> dict[Path, Fraction]:
    """Return the Lagrangian terms by path, allowing a total violation of `relaxed_by`."""
    gains: dict[Path, Fraction] = defaultdict(Fraction)
    for bound in own:
        for path, weight in bound.terms:
            gains[path] -= bound.multiplier * weight
    gains[()] += max(relaxed_by, Fraction(0)) * max((bound.multiplier for bound in own), default=0)
    return gains


def _sequence(tree: ExactTree, term: dict[str, Any]) -> Path:
    """A player's own moves up to and including the one that `term` names."""
    try:
        move = tree.move(term["player"], term["infoset"], term["action"])
    except Invalid:
        move = tree.move(term["player"], term["infoset"].strip(), term["action"].strip())
    return tree.own_path[move[:2]] + tree.choice(move)
