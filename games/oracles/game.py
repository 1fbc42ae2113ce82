"""A loaded game that is given by its oracles, which checks whatever the oracles return."""

import hashlib
import json
import math
import reprlib
from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from games.arrays import Floats
from games.errors import InputError
from games.limits import MAX_PAYOFF, MAX_PLAYERS
from games.model import Game, Player
from games.oracles.protocol import METHODS, Oracles, Plan, Query

SEARCHES = METHODS[2:]  # by side: the team's, then the opponent's


class Replies(NamedTuple):
    """The plans that a search found, and the bound on the team's payoff that it proved, if any."""

    plans: list[Plan]
    bound: float | None


def has_oracles(given: object) -> bool:
    """Say whether `given` is meant to follow the `Oracles` protocol."""
    return not isinstance(given, type) and any(hasattr(given, name) for name in SEARCHES)


def as_plan(given: Any) -> Plan:
    """Return `given` with tuples for its lists and arrays, so that it hashes and fits in JSON."""
    if isinstance(given, np.ndarray | np.generic):
        given = given.tolist()
    if isinstance(given, list | tuple):
        return tuple([each if type(each) in (str, int) else as_plan(each) for each in given])
    if given is None or isinstance(given, str | int):
        return given
    if isinstance(given, float) and math.isfinite(given):
        return given
    raise InputError(
        f"a plan must be made of finite numbers, strings and tuples, not {reprlib.repr(given)}"
    )


def no_tree(game: str) -> InputError:
    """Return the error for anything that needs the tree of a game that is given by its oracles."""
    return InputError(
        f"this needs a game tree, and {game} is given by its oracles, so it has no information "
        "sets or leaves. solve, bench, verify, show, compress and info work on such a game"
    )


class _Seat(Player):
    """A player who has a name, and no information sets."""

    def __init__(self, name: str, game: str) -> None:
        vars(self).update(name=name, game=game)

    def __getattr__(self, name: str) -> Any:
        raise no_tree(self.game) if name in Player.__annotations__ else AttributeError(name)

    def __repr__(self) -> str:
        return f"<{self.name}>"


class OracleGame(Game):
    """A `Game` with no tree, whose plans are found by the searches of its `oracles`.

    Asking for its arrays or information sets raises an `InputError` that says why there are none.
    Side 0 is the team, which has the first seats, and side 1 is the opponent.

    Attributes:
        oracles: The object that follows the `Oracles` protocol.
        sides: The players of each side, as indices from 0.
        first_plans: A plan of each side.
    """

    oracles: Oracles
    sides: tuple[tuple[int, ...], tuple[int, ...]]
    first_plans: tuple[Plan, Plan]

    def __init__(self, name: str, oracles: Oracles) -> None:
        if missing := [each for each in METHODS if not callable(getattr(oracles, each, None))]:
            raise InputError(f"{name} is given by its oracles, but lacks {' and '.join(missing)}")
        members, opponents = _seats(name, getattr(oracles, "seats", (1, 1)))
        seats = tuple(range(members + opponents))
        players = tuple(_Seat(f"Player {seat + 1}", name) for seat in seats)
        sides = seats[:members], seats[members:]
        vars(self).update(name=name, players=players, oracles=oracles, sides=sides)
        first = oracles.first_plans()
        if not isinstance(first, tuple | list) or len(first) != 2:
            raise self._fault("first_plans", "a plan for each of the two sides", first)
        vars(self)["first_plans"] = tuple(self.plan(side, first[side]) for side in (0, 1))

    def __getattr__(self, name: str) -> Any:
        raise no_tree(self.name) if name in Game.__annotations__ else AttributeError(name)

    def __repr__(self) -> str:
        return f"<Game {self.name}: {len(self.players)} players, given by its oracles>"

    @property
    def leaves(self) -> int:
        """The number of leaves that are listed, which is 0."""
        return 0

    @cached_property
    def fingerprint(self) -> str:
        """A digest for solution files, which editing or tuning the searches does not change.

        It covers the seats, the first plans and their payoff, and the oracles' own `fingerprint`
        if they have one.
        """
        team, opponent = self.first_plans
        payoff = f"{self.block([team], [opponent]).item() + 0.0:.6g}"
        facts = self.sides, self.first_plans, payoff, str(getattr(self.oracles, "fingerprint", ""))
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()

    @cached_property
    def content(self) -> str:
        """A digest for run ids, which changes with any of the oracles' own code or data."""
        from games.usercode.identity import Identity

        # The project's own oracles name the user's part of them, so that no release changes this.
        users_part = getattr(self.oracles, "_users_part", self.oracles)
        return Identity((self.fingerprint, users_part)).digest

    def block(self, team: Sequence[Plan], opponent: Sequence[Plan]) -> Floats:
        """Return the team's payoff [team plans, opponent plans] for each pair of these plans."""
        given, shape = self.oracles.payoffs(team, opponent), (len(team), len(opponent))
        try:
            block = np.asarray(given, np.float64)
        except (TypeError, ValueError):
            raise self._fault("payoffs", "an array of numbers", given) from None
        if block.shape != shape:
            raise self._fault("payoffs", f"an array of shape {shape}", block.shape)
        if not (fine := np.abs(block) <= MAX_PAYOFF).all():
            row, column = np.argwhere(~fine)[0]
            pair = " against ".join(map(reprlib.repr, (team[row], opponent[column])))
            raise InputError(f"{self.name}: the payoff of {pair} is {block[row, column]}")
        return block

    def search(self, side: int, query: Query) -> Replies:
        """Run the search of `side`. An infinite bound counts as none."""
        found = getattr(self.oracles, SEARCHES[side])(query)
        if (
            not isinstance(found, tuple)
            or len(found) != 2
            or isinstance(found[0], str)
            or not isinstance(found[0], Iterable)
            or not (found[1] is None or (isinstance(found[1], Real) and not math.isnan(found[1])))
        ):
            raise self._fault(SEARCHES[side], "a list of plans, and a number or None", found)
        plans = list(dict.fromkeys(self.plan(side, plan) for plan in found[0]))
        bound = math.inf if found[1] is None else float(found[1])
        return Replies(plans, bound if math.isfinite(bound) else None)

    def plan(self, side: int, given: Any) -> Plan:
        """Return `given` as a plan of `side`, or raise an `InputError` if it cannot be one."""
        plan, seats = as_plan(given), len(self.sides[side])
        if seats > 1 and not (isinstance(plan, tuple) and len(plan) == seats):
            raise InputError(
                f"{self.name}: a plan of the {('team', 'opponent')[side]} needs an entry for each "
                f"of its {seats} seats, unlike {reprlib.repr(plan)}"
            )
        if is_plan := getattr(self.oracles, "is_plan", None):
            for seat, own in self.by_seat(side, plan).items():
                if not is_plan(seat, own):
                    raise InputError(f"{own!r:.200} is not a plan of seat {seat} in {self.name}")
        return plan

    def by_seat(self, side: int, plan: Any) -> dict[int, Plan]:
        """Return the part of a side's `plan` that each of its seats, counted from 1, follows."""
        seats = [player + 1 for player in self.sides[side]]
        return dict(zip(seats, plan if len(seats) > 1 else [plan], strict=True))

    def _fault(self, method: str, wanted: str, given: object) -> InputError:
        return InputError(f"{self.name}: {method} must return {wanted}, not {reprlib.repr(given)}")


def _seats(name: str, given: Any) -> tuple[int, int]:
    match given:
        case (int(members), int(opponents)) if min(given) > 0 and sum(given) <= MAX_PLAYERS:
            return members, opponents
    raise InputError(
        f"{name}: seats must count the team's seats and the opponent's, such as (2, 1), with at "
        f"most {MAX_PLAYERS} in all, not {reprlib.repr(given)}"
    )
