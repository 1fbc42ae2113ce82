"""The problem and the strategies of a game that is given by its oracles."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from algorithms.model.problem import Problem
from algorithms.model.strategy import Strategy
from games.arrays import Floats
from games.errors import InputError
from games.oracles.game import OracleGame, no_tree
from games.oracles.protocol import Plan

SIGNS = (1.0, -1.0)  # by side: its own payoff is this times the team's


@dataclass(frozen=True, eq=False, repr=False)
class PlanMixture(Strategy):
    """A side's lottery over the plans of a game that is given by its oracles.

    Attributes:
        plans: The side's plans, as the oracles write them, the likeliest first.
    """

    plans: tuple[Any, ...]

    @classmethod
    def of(cls, players: Sequence[int], weights: ArrayLike, plans: Sequence[Plan]) -> "PlanMixture":
        """Return the lottery over those `plans` that have a positive weight."""
        shares = np.asarray(weights, np.float64)
        kept = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > 0)]
        return cls(tuple(players), shares[kept] / shares[kept].sum(), tuple(plans[n] for n in kept))


class OracleProblem(Problem):
    """The `Problem` of an `OracleGame`, whose sides are fixed and which has no leaves."""

    game: OracleGame

    def __init__(self, game: OracleGame, opponents: tuple[int, ...], constrained: bool) -> None:
        if opponents != game.sides[1]:
            seats = ",".join(str(player + 1) for player in game.sides[1])
            raise InputError(f"the oracles of {game.name} are written for --opponent {seats}")
        if constrained:
            raise InputError(
                f"constraints are on information sets, and {game.name} is given by its oracles, "
                "so it has none; leave the plans that are not allowed out of the game"
            )
        # Its payoffs are not known in advance, so whoever computes a bound allows for rounding.
        vars(self).update(game=game, team=game.sides[0], opponents=opponents, rounding=0.0)

    def __getattr__(self, name: str) -> Any:
        raise no_tree(self.game.name) if name == "payoff" else AttributeError(name)

    def __repr__(self) -> str:
        return f"<Problem of {self.game!r}>"


def rounding(payoffs: Floats) -> float:
    """Return an allowance for floating-point error in an expectation of these `payoffs`."""
    return 64 * float(np.finfo(float).eps * np.abs(payoffs).max())


def tolerance(payoffs: Floats) -> float:
    """Return how far a reply may pass a bound before that counts as a contradiction.

    It allows for an oracle that uses single precision or a MIP solver's default tolerances.
    """
    return 1e-6 * float(np.ptp(payoffs)) + 1e-9 * float(np.abs(payoffs).max())


def entries(game: OracleGame, strategy: PlanMixture) -> list[dict[str, Any]]:
    """Return a mixture as a solution file holds it: a `probability` and `plans` for each entry."""
    side = game.sides.index(strategy.players)
    return [
        {"probability": share, "plans": {str(s): p for s, p in game.by_seat(side, plan).items()}}
        for share, plan in zip(strategy.probabilities.tolist(), strategy.plans, strict=True)
    ]


def mixture(game: OracleGame, given: Any, side: int | None = None) -> PlanMixture:
    """Check a `PlanMixture`, or the same as `entries`, and that it is for `side` if that is given.

    Raises:
        InputError: If it is not a lottery over legal plans of one side.
    """
    if not isinstance(given, PlanMixture):
        given = _from_entries(given)
    if given.players not in (game.sides if side is None else game.sides[side : side + 1]):
        seats = ",".join(str(player + 1) for player in given.players)
        raise InputError(f"the strategy is for seats {seats}, which are not that side of the game")
    shares = np.asarray(given.probabilities, np.float64)
    if len(shares) != len(given.plans) or (shares < 0).any() or not abs(shares.sum() - 1) < 1e-6:
        raise InputError("the plans' probabilities must not be negative, and must sum to 1")
    side = game.sides.index(given.players)
    return PlanMixture.of(given.players, shares, [game.plan(side, plan) for plan in given.plans])


def _from_entries(given: Any) -> PlanMixture:
    try:
        seats = sorted(given[0]["plans"], key=int)
        shares = [math.fsum([entry["probability"]]) for entry in given]
        if all(isinstance(e["plans"], Mapping) and len(e["plans"]) == len(seats) for e in given):
            joint = [tuple(entry["plans"][seat] for seat in seats) for entry in given]
            plans = tuple(plan if len(seats) > 1 else plan[0] for plan in joint)
            return PlanMixture(tuple(int(seat) - 1 for seat in seats), np.array(shares), plans)
    except (TypeError, ValueError, LookupError, OverflowError):
        pass
    raise InputError(
        'a strategy must be a list of entries such as {"probability": 1, "plans": {"1": ...}}, '
        f"each with a plan for the same seats, not {reprlib.repr(given)}"
    )
