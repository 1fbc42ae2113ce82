"""Sample and evaluate strategies, given as `Strategy` objects or in the game's own labels."""

from typing import Any

import numpy as np

from algorithms.model.oracle_games import mixture
from algorithms.model.problem import Problem
from algorithms.model.strategy import Strategy
from algorithms.oracles.best_response import best_response
from algorithms.solutions import oracle_games
from algorithms.solutions.labelled import Labelled, as_lottery, from_labels
from games.array_game import ArrayGame
from games.errors import InputError
from games.model import Game
from games.oracles.game import OracleGame, no_tree


def sample(
    game: Game, strategy: Strategy | Labelled, seed: int | np.random.Generator | None = None
) -> dict[int, Any]:
    """Draw one pure joint plan from a strategy.

    Args:
        game: The game that the strategy is for.
        strategy: A `Strategy`, or the same in the game's labels.
        seed: A seed or a NumPy generator. By default each draw differs.

    Returns:
        For each seat, the action at each information set that its plan can reach. In a game
        that is given by its oracles, it is the seat's plan as they write it.

    Raises:
        InputError: If the strategy is incomplete or is for another game.
    """
    if isinstance(game, OracleGame):
        own = mixture(game, strategy)
        entry = np.random.default_rng(seed).choice(len(own.plans), p=own.probabilities)
        return game.by_seat(game.sides.index(own.players), own.plans[entry])
    rng, strategy = np.random.default_rng(seed), checked_strategy(game, strategy)
    entry = rng.choice(len(strategy.probabilities), p=strategy.probabilities)
    plans = [
        game.players[player].flow.sample(own[entry], rng)
        for player, own in zip(strategy.players, strategy.plans, strict=True)
    ]
    (drawn,) = as_lottery(game, Strategy.independent(strategy.players, plans))
    return {int(seat): plan for seat, plan in drawn["plans"].items()}


def evaluate(
    game: Game, team: Strategy | Labelled, opponent: Strategy | Labelled | None = None
) -> float:
    """Return the sum of the expected payoffs of the seats that `team` covers.

    Args:
        game: The game that the strategies are for.
        team: A `Strategy`, or the same in the game's labels.
        opponent: A strategy for all the other seats. By default they play a best response.

    Raises:
        InputError: If a strategy is invalid, or the two do not divide the seats between them.
    """
    if isinstance(game, OracleGame):
        return oracle_games.evaluate(game, team, opponent)
    problem, ours, theirs = opposed(game, team, opponent)
    return best_response(problem, ours).value if theirs is None else problem.value(ours, theirs)


def opposed(
    game: Game, team: Strategy | Labelled, opponent: Strategy | Labelled | None
) -> tuple[Problem, Strategy, Strategy | None]:
    """Return the problem of `team`'s seats against the rest, and both strategies, checked."""
    ours = checked_strategy(game, team)
    others = [seat for seat in range(1, game.seats + 1) if seat not in game.seats_of(ours.players)]
    if not others:
        raise InputError("the team's strategy covers every seat, so there is nobody to oppose")
    problem = Problem.of(played_by(game, ours.players), others)
    theirs = None if opponent is None else checked_strategy(game, opponent)
    if theirs and theirs.players != problem.opponents:
        raise InputError(f"the opponent's strategy must be for the other seats, {others}")
    return problem, ours, theirs


def played_by(game: Game, players: tuple[int, ...]) -> Game:
    """Return the game in which to evaluate `players`, who may be either side.

    Those who pay an array of the team's total must not receive it by being called the team.
    """
    return game.by_seat() if isinstance(game, ArrayGame) and players == game.opponents else game


def checked_strategy(game: Game, given: Any) -> Strategy:
    """Return `given` as a `Strategy` for `game`, converting it from labels if necessary."""
    if isinstance(game, OracleGame):
        raise no_tree(game.name)
    if not isinstance(given, Strategy):
        return from_labels(game, given)
    sizes = dict(enumerate(player.flow.edges for player in game.players))
    if [sizes.get(player) for player in given.players] != [own.shape[1] for own in given.plans]:
        raise InputError(f"the strategy is for another game than {game.name}")
    return given
