"""Play and evaluate strategies, given as `Strategy` objects or in the game's own labels."""

from typing import Any

import numpy as np

from algorithms.model.problem import Problem
from algorithms.model.strategy import Strategy
from algorithms.response.best import best_response
from algorithms.strategies.labelled import Labelled, as_lottery, from_labels
from games.errors import InputError
from games.model import Game


def sample(
    game: Game, strategy: Strategy | Labelled, seed: int | np.random.Generator | None = None
) -> dict[int, dict[str, str]]:
    """Draw a pure joint plan: for each seat, the action at each information set it can reach."""
    rng, strategy = np.random.default_rng(seed), _strategy(game, strategy)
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
    """The sum of the team's expected payoffs against `opponent`, or else a best response."""
    ours = _strategy(game, team)
    others = [player + 1 for player in range(len(game.players)) if player not in ours.players]
    if not others:
        raise InputError("the team's strategy covers every seat, so there is nobody to oppose")
    problem = Problem.of(game, others)
    if opponent is None:
        return best_response(problem, ours).value
    theirs = _strategy(game, opponent)
    if theirs.players != problem.opponents:
        raise InputError(f"the opponent's strategy must be for the other seats, {others}")
    return problem.value(ours, theirs)


def _strategy(game: Game, given: Any) -> Strategy:
    if not isinstance(given, Strategy):
        return from_labels(game, given)
    sizes = dict(enumerate(player.flow.edges for player in game.players))
    if [sizes.get(player) for player in given.players] != [own.shape[1] for own in given.plans]:
        raise InputError(f"the strategy is for another game than {game.name}")
    return given
