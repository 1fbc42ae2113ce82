"""The rules by which a certificate's steps prove that a side earns at most a target.

A *case* is a polynomial on a set of plans. A proof starts with one, and each step replaces the
latest by cases that cover it, or closes it with a bound. Nothing in a step is taken on trust: its
numbers only choose among additions that cannot lower the polynomial on any plan of the case.

For a TMECor the other side's strategy is given, and pure joint plans are enough. For a TME the
opponent is at first the polynomial's last member, and the team's plans are mixed and independent.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from algorithms.checker.budget import Budget, Unfinished
from algorithms.checker.certificate import Entries, Step
from algorithms.checker.polynomial import BARRED, Joint, Move, Polynomial, Terms
from algorithms.checker.search import cheapest
from algorithms.checker.strategies import realize
from algorithms.checker.tree import BITS, ONE, Invalid, Player, fixed

_TERM_STEPS = 1000  # the time to multiply out one term of a product

Form = tuple[int, list[tuple[int, int]]]  # a member, and a weight on some of their sequences


class Unproven(Exception):
    """A step does not apply, or does not bring its case down to the target.

    `earned` is what some plan is sure to earn against the given strategy, if the step showed that.
    """

    def __init__(self, message: str, earned: int | None = None) -> None:
        super().__init__(message)
        self.earned = earned


class _Case(NamedTuple):
    """A polynomial on those of its plans on which none of the `forms` is negative."""

    polynomial: Polynomial
    has_opponent: bool  # whether the last member is an opponent whose plan is still to be given
    forms: tuple[Form, ...] = ()


class Proof:
    """The check that a polynomial is at most `target`, in units of 2^-`bits`."""

    def __init__(self, target: int, bits: int, budget: Budget) -> None:
        self._target, self._bits, self._budget = target, bits, budget
        self._closed: list[int] = []  # the bound of each set of plans that has been dealt with

    def follow(self, steps: list[Step], polynomial: Polynomial, has_opponent: bool) -> int:
        """Return the bound that `steps` prove, which is at most the target, or raise `Unproven`."""
        cases = [_Case(polynomial, has_opponent)]
        for number, step in enumerate(steps, 1):
            self._budget.tick(f"step {number:,} of {len(steps):,}")
            try:
                cases += reversed(self._apply(step, cases.pop()))
            except (Unproven, Invalid) as flaw:
                earned = None if has_opponent else getattr(flaw, "earned", None)
                raise Unproven(f"step {number} ({step['rule']}) {flaw}", earned) from None
        if cases:
            raise Unproven("a case is left open")
        return max(self._closed)

    def _apply(self, step: Step, case: _Case) -> list[_Case]:
        """Return the cases that `step` leaves of `case`."""
        rule, (polynomial, has_opponent, forms) = step["rule"], case
        if rule == "dominance":  # a better plan may lie outside the forms, so they are forgotten
            minimiser = len(polynomial.members) - 1 if has_opponent else None
            return [_Case(polynomial.undominated(self._budget, minimiser), has_opponent)]
        if has_opponent != (rule in ("opponent", "split", "region")):
            when = "before" if has_opponent else "once"
            raise Unproven(f"does not apply {when} the other side's strategy is given")
        if rule == "opponent":
            return [_Case(against(polynomial, step["behaviour"]), False)]
        if rule == "split":
            sides = halves(polynomial.members[:-1], step["form"])
            return [_Case(polynomial, True, (*forms, form)) for form in sides]
        if rule == "divide":
            if len(moves := _moves(polynomial.members, step["moves"])) != 1:
                raise Unproven("must name one move")
            parts = polynomial.without(moves), polynomial.playing(*moves[0])
            return [_Case(part, False) for part in parts]
        if polynomial.is_empty:
            return [case] if rule == "drop" else []
        if rule == "search":
            least, most = cheapest(polynomial, self._budget, self._budget.steps_left).best()
            self._close(most, least)
        elif rule == "region":
            longest = max((len(form) for _, form in forms), default=1)
            each = longest ** min(len(forms), len(polynomial.members) - 1)
            if _TERM_STEPS * each * len(step["products"].weights) > self._budget.steps_left:
                raise Unfinished("the certificate's products are too many to multiply out in time")
            team = against(polynomial, step["behaviour"])
            team = team.plus(added_products(team.members, forms, step["products"], self._bits))
            self._close(_ceiling(team.plus(added_rows(team.members, step["rows"], self._bits))))
        else:
            raised = polynomial.plus(added_rows(polynomial.members, step["rows"], self._bits))
            raised = raised.plus(added_cuts(polynomial.members, step["cuts"], self._bits))
            if rule == "drop":
                moves = _moves(polynomial.members, step["moves"])
                return [_Case(self._dropped(polynomial, raised, moves), False)]
            self._close(_ceiling(raised))
        return []

    def _close(self, bound: int, earned: int | None = None) -> None:
        if bound > self._target:
            excess = min(bound - self._target, 1 << 1000) / 2**BITS * 2.0 ** (BITS - self._bits)
            raise Unproven(f"leaves a bound that misses the claim by {excess:.3g}", earned)
        self._closed.append(bound)

    def _dropped(self, polynomial: Polynomial, raised: Polynomial, moves: list[Move]) -> Polynomial:
        """Close the pure plans that play any of `moves`, and return the polynomial on the rest.

        Such a plan is sure to pay the negative coefficients of the member's own way to the move.
        """
        ceiling, empty = _ceiling(raised), (0,) * len(raised.members)
        for member, sequence in moves:
            if raised.stands_for[member][sequence] != BARRED:
                path = raised.members[member].path(sequence)
                own = (raised.terms.get(_with(empty, member, move), 0) for move in path)
                self._close(ceiling + sum(min(value, 0) for value in own))
        return polynomial.without(moves)


def added_rows(members: list[Player], rows: Entries, bits: int) -> Terms:
    """Return a sum of terms that is 0 on every plan, whatever the multipliers.

    Each row is a member's probability of reaching an information set, less that of each of its
    actions, times one joint sequence of the partners.
    """
    terms: Terms = defaultdict(int)
    for (member, *named), weight in _entries(rows, 1 + len(members), bits):
        joint, player = _joint(members, named), _member(members, member)
        if not joint[member]:
            raise Unproven("has a row for an empty sequence")
        terms[_with(joint, member, player.parent(joint[member]))] += weight
        for action in player.actions[player.infoset[joint[member]]]:
            terms[_with(joint, member, action)] -= weight
    return terms


def added_cuts(members: list[Player], cuts: Entries, bits: int) -> Terms:
    """Return a sum of terms that is at least 0 on every pure plan.

    Let a and c be two sequences of one member, s their last common one, and b and d two joint
    sequences of the partners, each 0 or 1. Then a + c - s <= ac, so (a + c - s) b <= ac, and
    the same with 1 - b. Also ac <= a (1 - d) + cd. A cut is this last side less one of those.
    """
    terms: Terms = defaultdict(int)
    size, empty = len(members), (0,) * len(members)
    for (member, kind, *named), weight in _entries(cuts, 2 + 2 * size, bits):
        player = _member(members, member)
        b, d = _joint(members, named[:size]), _joint(members, named[size:])
        if weight < 0 or kind not in (0, 1):
            raise Unproven("has a cut of no known kind, or with a negative multiplier")
        a, c = b[member], d[member]
        s = max({0, *player.path(a)} & {0, *player.path(c)})
        for sign, own, partners in ((1, a, empty), (-1, a, d), (1, c, d)):
            terms[_with(partners, member, own)] += sign * weight
        for sign, own in ((1, a), (1, c), (-1, s)):
            terms[_with(b, member, own)] += sign * weight * (2 * kind - 1)
            terms[_with(empty, member, own)] -= sign * weight * kind
    return terms


def against(polynomial: Polynomial, behaviour: Entries) -> Polynomial:
    """Return the team's polynomial if its last member, the opponent, follows `behaviour`.

    Where that names no action, the opponent takes the first that is not barred. Coefficients are
    rounded up.
    """
    (*team, opponent), (*names, own) = polynomial.members, polynomial.stands_for
    given: dict[int, dict[int, Any]] = defaultdict(dict)
    for ((sequence,), _), share in zip(_entries(behaviour, 1, 0), behaviour.weights, strict=True):
        if not 0 < sequence < len(own) or own[sequence] == BARRED:
            raise Unproven("gives the opponent an action that it does not have")
        given[opponent.infoset[sequence]][sequence] = float(share)
    for infoset, actions in enumerate(opponent.actions):
        given.setdefault(infoset, {min(actions, key=lambda action: own[action] == BARRED): 1})
    plan, terms = realize(opponent, given), defaultdict[Joint, int](int)
    for joint, value in polynomial.terms.items():
        terms[joint[:-1]] -= -value * plan[joint[-1]] >> BITS
    return Polynomial(team, terms, names)


def added_products(
    members: list[Player], forms: tuple[Form, ...], listed: Entries, bits: int
) -> Terms:
    """Return a sum of terms that is at least 0 on independent plans within the `forms`.

    Each product has a factor for each member that is not negative there: one of their sequences,
    or the form of the n-th split above, written -n. Coefficients are rounded up.
    """
    terms: Terms = defaultdict(int)
    for named, weight in _entries(listed, len(members), bits):
        factors = []
        for member, factor in enumerate(named):
            if 0 <= factor < len(members[member].infoset):
                factors.append([(factor, ONE)])
            elif -len(forms) <= factor < 0 and forms[-factor - 1][0] == member:
                factors.append(forms[-factor - 1][1])
            else:
                raise Unproven("has a factor that its region does not have")
        if weight < 0:
            raise Unproven("has a product with a negative multiplier")
        for parts in product(*factors):
            joint, weights = zip(*parts, strict=True)
            terms[joint] -= -weight * math.prod(weights) >> BITS * len(members)
    return terms


def halves(members: list[Player], form: Entries) -> list[Form]:
    """Return a linear form on one member's sequences and its negative. One is not below 0."""
    moves, weights = _moves(members, form), fixed(form.weights).tolist()
    if len({member for member, _ in moves}) != 1:
        raise Unproven("must name the moves of one member")
    parts = [(sequence, weight) for (_, sequence), weight in zip(moves, weights, strict=True)]
    return [(moves[0][0], [(at, sign * weight) for at, weight in parts]) for sign in (1, -1)]


def _ceiling(polynomial: Polynomial) -> int:
    """Return the constant plus the positive coefficients, since each variable is from 0 to 1."""
    return sum(value for joint, value in polynomial.terms.items() if value > 0 or not any(joint))


def _entries(entries: Entries, width: int, bits: int) -> Iterator[tuple[list[int], int]]:
    """Yield each entry's `width` whole numbers, and its weight in units of 2^-`bits`."""
    if len(entries.indices) and entries.indices.shape[1] != width:
        raise Unproven("has entries of the wrong length for this team")
    return zip(entries.indices.tolist(), fixed(entries.weights, bits), strict=True)


def _moves(members: list[Player], entries: Entries) -> list[Move]:
    moves = [(member, sequence) for (member, sequence), _ in _entries(entries, 2, 0)]
    for member, sequence in moves:
        _joint([_member(members, member)], [sequence])
    return moves


def _member(members: list[Player], member: int) -> Player:
    if not 0 <= member < len(members):
        raise Unproven("names a member that the team does not have")
    return members[member]


def _joint(members: list[Player], named: list[int]) -> Joint:
    for player, sequence in zip(members, named, strict=True):
        if not 0 <= sequence < len(player.infoset):
            raise Unproven(f"names a sequence that seat {player.seat} does not have")
    return tuple(named)


def _with(joint: Joint, member: int, sequence: int) -> Joint:
    return (*joint[:member], sequence, *joint[member + 1 :])
