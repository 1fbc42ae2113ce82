"""How good a strategy is: against an exact best response, and head to head."""

from dataclasses import InitVar, dataclass

import numpy as np

from algorithms.model.problem import Problem
from algorithms.model.strategy import Strategy
from algorithms.oracles.best_response import best_response
from algorithms.runtime.context import Stop
from algorithms.solutions.labelled import Labelled
from algorithms.solutions.strategies import opposed
from games.errors import InputError
from games.model import Game


@dataclass(frozen=True)
class Assessment:
    """How a strategy performs. A guarantee is a side's total against an exact best response.

    Attributes:
        seats: The seats that the strategy covers, counted from 1.
        guarantee: Their total payoff in the worst case.
        payoffs: Each seat's payoff against the other strategy, or else against a best response.
        exploited_for: The total payoff of the other seats when they best-respond.
        against_guarantee: The guarantee of the other strategy, if one was given.
        nash_conv: What the two sides would gain in all by best responses, if one was given.
    """

    seats: tuple[int, ...]
    guarantee: float
    payoffs: tuple[float, ...]  # by seat: head to head, or else against that best response
    exploited_for: float  # the total of the other seats, when they best-respond
    against_guarantee: float | None = None  # of the strategy that it played against
    nash_conv: float | None = None  # what the two sides would gain, in all, by best responses
    # Not a field, so that an assessment still compares, prints and converts as plain numbers.
    reply: InitVar[Strategy | None] = None

    def __post_init__(self, reply: Strategy | None) -> None:
        vars(self)["_reply"] = reply

    @property
    def best_response(self) -> Strategy:
        """The other seats' strategy that holds this one to `guarantee`."""
        return vars(self)["_reply"]


def assess(
    game: Game, strategy: Strategy | Labelled, against: Strategy | Labelled | None = None
) -> Assessment:
    """Compute a strategy's exact worst case, and optionally its result against another.

    Args:
        game: The game that the strategies are for.
        strategy: A `Strategy`, or the same in the game's labels.
        against: A strategy for all the other seats.

    Returns:
        The guarantees, each seat's expected payoff, and the `best_response` to `strategy`.

    Raises:
        InputError: If a strategy is invalid, or a best response does not fit in memory.
    """
    problem, ours, theirs = opposed(game, strategy, against)
    game = problem.game
    guarantee, reply = _worst_case(problem, ours)
    worst = _seat_payoffs(game, ours, reply)
    seats = game.seats_of(problem.team)
    exploited = float(worst[list(problem.opponents)].sum())
    if theirs is None:
        return Assessment(
            seats, guarantee, tuple(worst[: game.seats].tolist()), exploited, reply=reply
        )
    most, answer = _worst_case(problem, theirs)
    floor = float(_seat_payoffs(game, answer, theirs)[list(problem.opponents)].sum())
    payoffs = _seat_payoffs(game, ours, theirs)
    gains = max(most + exploited - float(payoffs.sum()), 0.0)
    return Assessment(
        seats, guarantee, tuple(payoffs[: game.seats].tolist()), exploited, floor, gains, reply
    )


def _seat_payoffs(game: Game, one: Strategy, other: Strategy) -> np.ndarray:
    """Each seat's expected payoff when the two sides play these strategies."""
    return game.payoffs @ (game.chance * one.reach(game) * other.reach(game)) + 0.0


def _worst_case(problem: Problem, strategy: Strategy) -> tuple[float, Strategy]:
    try:
        value, reply = best_response(problem, strategy)
    except Stop as stop:
        raise InputError(f"too large to evaluate here: a best response {stop.message}") from None
    return value + 0.0, reply
