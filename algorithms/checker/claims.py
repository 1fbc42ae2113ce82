"""Test each claim of a solution file against best responses on the game's tree."""

import json
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

from algorithms.checker import constraints, listed_plans
from algorithms.checker.budget import Budget, Unfinished
from algorithms.checker.certificate import Step, read
from algorithms.checker.polynomial import Polynomial, Terms, payoff_terms
from algorithms.checker.proof import Proof, Unproven
from algorithms.checker.search import best_alone, cheapest
from algorithms.checker.strategies import Lottery
from algorithms.checker.tree import ERROR, ExactGame, Invalid, allowance
from algorithms.checker.verdict import MISSING, SEARCHED, Finding, Verdict, judge, rests_on_search
from games.errors import InputError
from games.model import Game
from games.oracles.game import OracleGame
from games.text import read_text

_LIMITS = ("time_limit", "memory_limit", "iteration_limit")
_STATUSES = ("optimal", *_LIMITS, "infeasible", "unsupported", "error")
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
_STRATEGIES = {"lower": "team_strategy", "upper": "opponent_strategy"}


def check(
    game: Game,
    path: str | Path,
    certificate: str | Path | None = None,
    budget: Budget | None = None,
) -> Verdict:
    """Check the solution file at `path`, with the proofs in any `certificate`.

    Raises `InputError` if either file is malformed.
    """
    budget, text = budget or Budget(), read_text(path)
    try:
        document = parse(text)
        if document["fingerprint"] != game.fingerprint:
            raise Invalid(f"{path} is not a solution of {game.name}: its fingerprint differs")
        if isinstance(game, OracleGame):
            return _check_listed(game, document, budget)
        if float(document["version"]) == 3:
            raise ValueError
        try:
            proofs = _proofs(certificate, document, budget) if certificate else {}
            budget.task = "the game"
            exact = ExactGame(game, budget)
        except (Unfinished, MemoryError) as stop:
            return judge(document, _unfinished(stop), _unfinished(stop), allowance(game))
        lower, upper = (Bound(b, exact, document, budget).find(proofs.get(b)) for b in _STRATEGIES)
        return judge(document, lower, upper, exact.allowance)
    except Invalid as flaw:
        return Verdict.rejected(str(flaw))
    except InputError:
        raise
    except _MALFORMED:
        raise InputError(f"{path} is not a well-formed solution file of version 1 to 3") from None


def _check_listed(game: OracleGame, document: dict[str, Any], budget: Budget) -> Verdict:
    """Check a solution of a game that is given by its oracles."""
    if document["opponent"] != [player + 1 for player in game.sides[1]]:
        raise Invalid(f"the file is for other opposing seats than those of {game.name}")
    if document["concept"] != "tmecor" and len(game.sides[0]) > 1:
        raise Invalid("a game that is given by its oracles has no TME")
    findings = []
    for side, (bound, name) in enumerate(_STRATEGIES.items()):
        budget.task = bound
        try:
            findings.append(listed_plans.respond(game, side, document[name], budget))
        except (Unfinished, MemoryError) as stop:
            findings.append(_unfinished(stop))
    return judge(document, findings[0], findings[1], max(found.slack for found in findings))


def parse(text: str) -> dict[str, Any]:
    """Return the fields of a solution file. Raise `ValueError` or the like if it is not one."""
    document: dict[str, Any] = json.loads(text, object_pairs_hook=_unambiguous)
    if document["format"] != "teamgames-solution" or float(document["version"]) not in (1, 2, 3):
        raise ValueError
    if document["status"] not in _STATUSES or document["concept"] not in ("tmecor", "tme"):
        raise ValueError
    for number in (document[name] for name in ("lower", "upper", "gap", "violation")):
        if number is not None and not (type(number) in (int, float) and abs(number) < 1e308):
            raise ValueError
    return document


def _unambiguous(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse an object that has a key twice, of which a reader might see the other value."""
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError
    return fields


def _proofs(path: str | Path, document: dict[str, Any], budget: Budget) -> dict[str, list[Step]]:
    budget.task = "the certificate"
    found = read(path, budget)
    if (found.fingerprint, found.opponent) != (document["fingerprint"], document["opponent"]):
        raise Invalid(f"{path} is a certificate for another game, or for other opposing seats")
    return found.proofs


def _unfinished(stop: Exception) -> Finding:
    return Finding(str(stop) if type(stop) is Unfinished else "memory ran out", unfinished=True)


class Bound:
    """One of a file's bounds, as the claim that no response to a strategy earns more than some sum.

    For `lower` the opponents respond to the team's strategy, and earn the negative of its payoff.

    Attributes:
        responders: The side that responds.
        searched: Whether no response to a strategy in the file gives the bound.
        target: The most that the responders' terms may come to for the claim to hold, or None.
    """

    def __init__(
        self, name: str, game: ExactGame, document: dict[str, Any], budget: Budget
    ) -> None:
        self.game, self._name, self._document, self._budget = game, name, document, budget
        opponents = [player for player in game.players if player.seat in document["opponent"]]
        self._team = team = [player for player in game.players if player not in opponents]
        if not team or not 0 < len({own.seat for own in opponents}) == len(document["opponent"]):
            raise ValueError
        self._sign = 1 if name == "upper" else -1
        self.responders, self._owners = (team, opponents)[:: self._sign]
        self._written, details = document[_STRATEGIES[name]], document["details"]
        self._theirs = constraints.inequalities(game, details, self.responders)
        self._own = constraints.inequalities(game, details, self._owners)
        asked = document["concept"], document["algorithm"], len(team), self._written is not None
        self.searched = name == "upper" and rests_on_search(*asked)
        self.target = None
        if document[name] is not None:
            self.target = game.units(self._sign * Fraction(document[name]) + game.allowance) - ERROR

    @property
    def is_open_to_regions(self) -> bool:
        """Whether it is a TME's `upper` against one opponent, with no constraint on anyone."""
        plain = len(self._owners) == 1 and not self._theirs and not self._own
        return self.searched and self._document["concept"] == "tme" and plain

    @cached_property
    def strategy(self) -> Lottery | None:
        """The strategy that is responded to, if the file has it."""
        if self._written is None:
            return None
        lottery = Lottery(self._written, self.game, self._owners, self._budget)
        uncoordinated = self._document["concept"] == "tme" and self._name == "lower"
        if uncoordinated and len(self._owners) > 1 and lottery.entries > 1:
            raise Invalid("the team's strategy is a lottery, but a TME team has no way to draw one")
        return lottery

    def terms(self) -> Terms:
        """Return what the responders earn against the strategy, paying for their constraints."""
        found = payoff_terms(self.game, self._team, self.responders, self.strategy, self._budget)
        terms = {joint: self._sign * value for joint, value in found.items()}
        seats = ",".join(map(str, sorted({player.seat for player in self.responders})))
        relaxed_by = Fraction(self._document["details"].get("least_violation", {}).get(seats, 0))
        for joint, paid in constraints.payments(
            self._theirs, len(self.responders), relaxed_by
        ).items():
            terms[joint] = terms.get(joint, 0) + self.game.units(paid)
        return terms

    def polynomial(self) -> Polynomial:
        """Return the polynomial that a proof starts from. For a TME the opponent is in it, last."""
        if not self.searched:
            return Polynomial.of(self.responders, self.terms())
        everyone = self.responders + self._owners
        terms = payoff_terms(self.game, self._team, everyone, None, self._budget)
        return Polynomial.of(everyone, terms)

    def find(self, steps: list[Step] | None) -> Finding:
        """Bound the best response, by following a certificate's `steps` if there are any."""
        self._budget.task, violation = self._name, None
        try:
            if self.strategy and self._own:
                excesses = (own.excess(self.strategy, self._budget) for own in self._own)
                violation = max(Fraction(0), *excesses)
            found = self._response(steps)
        except (Unfinished, MemoryError, RecursionError) as stop:
            found = _unfinished(stop)
        size = max((sum(abs(w) for at, w in own.terms if any(at)) for own in self._own), default=0)
        tolerance = Fraction(1, 10**9) + Fraction(size, 10**12)
        return found._replace(slack=self.game.allowance, violation=violation, tolerance=tolerance)

    def _response(self, steps: list[Step] | None) -> Finding:
        game, budget = self.game, self._budget
        if self.searched and not (steps and self.is_open_to_regions and self.target is not None):
            return Finding(SEARCHED)
        if self.strategy is None and not self.searched:
            return Finding(MISSING)
        if steps and self.target is not None:
            proof = Proof(self.target, game.bits, budget)
            try:
                most = proof.follow(steps, self.polynomial(), self.searched)
            except Unproven as flaw:
                reason = f"the certificate does not prove {self._name}: {flaw}"
                least = None if flaw.earned is None else game.payoff(flaw.earned - ERROR)
                return Finding(reason, least=least, flaw=reason)
            return Finding("by the certificate", game.payoff(most + ERROR))
        if len(self.responders) == 1:
            most = best = best_alone(self.responders[0], self.terms())
            reason = "by one player's best response"
        else:
            polynomial = self.polynomial().undominated(budget)
            best, most = cheapest(polynomial, budget, budget.steps_left).best()
            reason = "by a search of the joint plans"
        return Finding(reason, game.payoff(most + ERROR), game.payoff(best - ERROR))
