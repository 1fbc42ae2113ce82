"""Linear constraints on sequence probabilities, written with a game's labels."""

import math
from typing import NamedTuple


class Term(NamedTuple):
    """A constraint's term: `weight` times the probability of one of a player's sequences.

    The sequence is the one that ends with `action` at the information set `infoset`.
    """

    player: int  # a seat, from 1
    infoset: str
    action: str
    weight: float = 1.0


class Constraint(NamedTuple):
    """Bounds on a sum of terms. It is plain data, so equal constraints have equal JSON."""

    name: str
    terms: tuple[Term, ...]
    at_least: float = -math.inf
    at_most: float = math.inf
