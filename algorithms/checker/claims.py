"""Test each claim of a solution file against exact best responses on the game's tree."""

import json
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, partial
from pathlib import Path
from typing import Any

from algorithms.checker import constraints
from algorithms.checker.search import Search
from algorithms.checker.tree import ExactTree, Invalid, Lottery, moves_of, probability, too_large
from algorithms.checker.verdict import SEARCHED, UNCLAIMED, Verdict, rests_on_search, unchecked
from games.errors import InputError
from games.model import Game
from games.text import read_text

ROUNDING = Fraction(1, 10**12)  # of the largest payoff: the claims were computed in floating point
MAX_STEPS = 100_000_000  # of one best response
MAX_LOOKUPS = 50_000_000  # a lottery's entries times the leaves

_LIMITS = ("time_limit", "memory_limit", "iteration_limit")
_STATUSES = ("optimal", *_LIMITS, "infeasible", "unsupported", "error")
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def check(game: Game, path: str | Path) -> Verdict:
    """Check the solution file at `path`. Raise `InputError` if it is malformed or too large."""
    text = read_text(path)
    try:
        document = json.loads(text)
        if document["format"] != "teamgames-solution" or float(document["version"]) not in (1, 2):
            raise ValueError
        if document["status"] not in _STATUSES or document["concept"] not in ("tmecor", "tme"):
            raise ValueError
        if document["fingerprint"] != game.fingerprint:
            raise Invalid(f"{path} is not a solution of {game.name}: its fingerprint differs")
        opposing = [p for p in range(len(game.players)) if p + 1 in document["opponent"]]
        return _verdict(ExactTree(game.facing(opposing)), document)
    except Invalid as flaw:
        return Verdict(failures=(str(flaw),))
    except InputError:
        raise
    except _MALFORMED:
        raise InputError(f"{path} is not a well-formed solution file of version 1 or 2") from None


class _Side:
    """One side's seats and constraints. It gains `sign` times the team's payoff."""

    def __init__(self, tree: ExactTree, players: tuple[int, ...], sign: int, details: Any) -> None:
        self.tree, self.players, self.sign = tree, players, sign
        self.bounds = constraints.bounds(tree, details, players)
        seats = ",".join(str(player + 1) for player in players)
        self.relaxed_by = Fraction(details.get("least_violation", {}).get(seats, 0))

    def strategy(self, written: Any) -> Lottery | None:
        if isinstance(written, list) and len(written) * len(self.tree.leaves) > MAX_LOOKUPS:
            raise too_large(self.tree.game, f"a lottery has {len(written):,} entries")
        return None if written is None else self.tree.lottery(written, self.players)

    def search(self, other: "_Side", strategy: Lottery) -> Search:
        """Prepare the search for this side's best response to the `other` side's `strategy`."""
        team = self.players if self.sign > 0 else other.players
        gains = constraints.payments(self.bounds, self.relaxed_by)
        played = cache(partial(probability, strategy))
        for path, chance, payoffs in self.tree.leaves:
            if reach := played(moves_of(path, other.players)):
                payoff = sum(Fraction(payoffs[player]) for player in team)
                gains[moves_of(path, self.players)] += self.sign * reach * chance * payoff
        gains = {path: gain for path, gain in gains.items() if gain}
        for first in (None, *self.players):
            if (search := Search(gains, self.tree.actions, first)).steps(MAX_STEPS) < math.inf:
                return search
        raise too_large(self.tree.game, f"a best response may take over {MAX_STEPS:,} steps")


def _verdict(tree: ExactTree, document: dict[str, Any]) -> Verdict:
    """Recompute the bounds and the violation exactly, and compare them with the file's."""
    everyone, details = range(len(tree.game.players)), document["details"]
    opposing = tuple(
        player for player in everyone if tree.game.seat_of(player) in document["opponent"]
    )
    if not 0 < len(tree.game.seats_of(opposing)) == len(document["opponent"]) < tree.game.seats:
        raise ValueError
    team = _Side(tree, tuple(p for p in everyone if p not in opposing), 1, details)
    opponents = _Side(tree, opposing, -1, details)
    ours = team.strategy(document["team_strategy"])
    theirs = opponents.strategy(document["opponent_strategy"])
    concept, members = document["concept"], len(team.players)
    if concept == "tme" and members > 1 and ours and len(ours) > 1:
        raise Invalid("the team's strategy is a lottery, but a TME team has no way to draw one")
    searched = rests_on_search(concept, document["algorithm"], members, theirs is not None)
    team_response = team.search(opponents, theirs) if theirs and not searched else None
    opponent_response = opponents.search(team, ours) if ours else None
    lower, upper = (
        -opponent_response.best() if opponent_response else None,
        team_response.best() if team_response else None,
    )

    kept = [
        (b, own) for side, own in ((team, ours), (opponents, theirs)) if own for b in side.bounds
    ]
    violation = max((max(b.excess(own), Fraction(0)) for b, own in kept), default=None)
    size = max((sum(abs(w) for path, w in b.terms if path) for b, _ in kept), default=0)
    allowed = Fraction(document["violation"] or 0) + Fraction(1, 10**9) + ROUNDING * size
    slack = ROUNDING * Fraction(abs(tree.game.payoffs).max())
    failures = list(_failures(document, lower, upper, searched, slack))
    if violation is not None and violation > allowed:
        failures.append(f"the strategies break a constraint by {float(violation):.3g}")
    claimed = None not in (document["lower"], document["upper"])
    note = unchecked(SEARCHED if claimed else UNCLAIMED) if searched or not claimed else ""
    found = [None if number is None else float(number) for number in (lower, upper, violation)]
    return Verdict(found[0], found[1], found[2], tuple(failures), note)


def _failures(
    document: dict[str, Any],
    lower: Fraction | None,
    upper: Fraction | None,
    searched: bool,
    slack: Fraction,
) -> Iterator[str]:
    """Yield each claim of the file that the exact `lower` and `upper` contradict."""
    low, high, gap, broken = (document[key] for key in ("lower", "upper", "gap", "violation"))
    earned = "" if lower is None else f"but the team's strategy guarantees {float(lower):.12g}"
    if low is not None and lower is None:
        yield f"claimed lower {low:.12g} without a team strategy"
    elif low is not None and lower is not None and Fraction(low) > lower + slack:
        yield f"claimed lower {low:.12g}, {earned}"
    if high is not None:
        if lower is not None and Fraction(high) < lower - slack and not broken:
            yield f"claimed upper {high:.12g}, {earned}"
        if upper is None and not searched:
            yield f"claimed upper {high:.12g} without an opponent strategy"
        elif upper is not None and Fraction(high) < upper - slack:
            yield f"claimed upper {high:.12g}, but the team can earn {float(upper):.12g}"
    if document["status"] == "optimal":
        if low is None or high is None or gap is None:
            yield "claimed optimal without both bounds and the gap"
        elif max(abs(Fraction(high) - Fraction(low)), broken or 0) > Fraction(gap) + slack:
            yield f"claimed optimal, but its bounds or its violation are not within {gap:g}"
