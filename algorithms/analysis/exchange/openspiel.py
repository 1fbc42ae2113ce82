"""Strategies to and from the policies of OpenSpiel (Lanctot et al. 2019).

The two games are matched move by move, not by their labels.
"""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from algorithms.model.seated import seated, unseated
from algorithms.model.strategy import Strategy
from algorithms.solutions.labelled import Labelled
from algorithms.solutions.strategies import checked_strategy
from games.arrays import Floats
from games.errors import InputError
from games.members import unsplit
from games.model import CHANCE, Game

_PREFIX = "openspiel:"
_TOLERANCE = 1e-4  # on a sum of probabilities, which a network gives in single precision


def from_openspiel(
    game: Game, policy: Any, seats: int | Sequence[int], *, spiel_game: Any = None
) -> Strategy:
    """Convert an OpenSpiel policy, or a mixture of policies, to a strategy.

    Args:
        game: The game that the strategy is for.
        policy: A policy, or a list of (weight, policy) from which one is drawn for all the seats
            together. In place of any policy, a dict may give one for each seat.
        seats: The seat or seats to convert, counted from 1.
        spiel_game: The same game in OpenSpiel. It is needed unless the policy holds it, or `game`
            was loaded from OpenSpiel by name.

    Returns:
        A lottery with an entry for each policy of positive weight.

    Raises:
        InputError: If OpenSpiel is missing, the games differ, or the seats or a policy are invalid.
    """
    if game.owners:
        return unseated(game, from_openspiel(unsplit(game), policy, seats, spiel_game=spiel_game))
    players = _players(game, seats)
    mixture = policy if isinstance(policy, list | tuple) else [(1.0, policy)]
    if not all(map(_is_weighted, mixture)) or not sum(weight for weight, _ in mixture) > 0:
        raise InputError("a mixture must be a list of (weight, policy), with positive weights")
    states = _states(game, _spiel_game(game, spiel_game, mixture[0][1]), players)
    plans = [
        tuple(_plan(game, player, _own(joint, player), states[player]) for player in players)
        for _, joint in mixture
    ]
    return Strategy.lottery(players, [weight for weight, _ in mixture], plans)


def to_openspiel(
    game: Game, strategy: Strategy | Labelled, *, spiel_game: Any = None
) -> list[tuple[float, Any]]:
    """Convert a strategy to a mixture of OpenSpiel policies.

    Args:
        game: The game that the strategy is for.
        strategy: A `Strategy`, or the same in the game's labels.
        spiel_game: The same game in OpenSpiel, unless `game` was loaded from there by name.

    Returns:
        A (probability, `TabularPolicy`) for each entry of the lottery. Other seats play uniformly.

    Raises:
        InputError: If OpenSpiel is missing, the games differ, or the strategy is invalid.
    """
    game, strategy = seated(game, checked_strategy(game, strategy))
    spiel = _spiel_game(game, spiel_game)
    from open_spiel.python.policy import TabularPolicy

    states, uniform, mixture = _states(game, spiel, strategy.players), TabularPolicy(spiel), []
    for probability, *plans in zip(strategy.probabilities.tolist(), *strategy.plans, strict=True):
        policy = uniform.__copy__()
        for player, plan in zip(strategy.players, plans, strict=True):
            flow = game.players[player].flow
            shares = np.split(flow.behaviour(plan), flow.first_edge[:-1])[1:]
            for state, own in zip(states[player], shares, strict=True):
                row = policy.state_index(state)
                policy.action_probability_array[row, state.legal_actions()] = own
        mixture.append((probability, policy))
    return mixture


def _players(game: Game, seats: int | Sequence[int]) -> tuple[int, ...]:
    given, count = set(np.ravel(seats).tolist()), len(game.players)
    if not given or not given <= set(range(1, count + 1)):
        raise InputError(f"the seats must be numbers from 1 to {count}, not {seats!r}")
    return tuple(sorted(int(seat) - 1 for seat in given))


def _is_weighted(entry: Any) -> bool:
    is_pair = isinstance(entry, list | tuple) and len(entry) == 2
    return is_pair and isinstance(entry[0], Real) and 0 <= float(entry[0]) < math.inf


def _own(joint: Any, player: int) -> Any:
    policy = joint.get(player + 1) if isinstance(joint, Mapping) else joint
    if not hasattr(policy, "action_probabilities"):
        raise InputError(f"expected an OpenSpiel policy for seat {player + 1}, not {policy!r:.60}")
    return policy


def _spiel_game(game: Game, given: Any, policy: Any = None) -> Any:
    try:
        import pyspiel
    except ImportError:
        raise InputError(
            "OpenSpiel policies need an optional extra: pip install 'teamgames[openspiel]'"
        ) from None
    if (spiel := given or getattr(policy, "game", None)) is None:
        if not game.name.startswith(_PREFIX):
            raise InputError(f"{game.name} is not from OpenSpiel; give its twin as spiel_game")
        spiel = pyspiel.load_game(game.name.removeprefix(_PREFIX))
    simultaneous = spiel.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS
    return pyspiel.convert_to_turn_based(spiel) if simultaneous else spiel


def _states(game: Game, spiel: Any, players: tuple[int, ...]) -> dict[int, list[Any]]:
    """For each of `players`, a state of `spiel` in each of their information sets."""
    tree, mismatch = game.tree, InputError(f"OpenSpiel's {spiel} is not the game {game.name}")
    if tree is None or spiel.num_players() != len(game.players):
        raise mismatch
    children = np.bincount(tree.parent[1:], minlength=len(tree.parent))
    known = {0: spiel.new_initial_state()}

    def moves(node: int) -> list[int]:
        state, actor = known[node], tree.actor[node]
        if state.current_player() != actor:  # chance has the same number in both
            raise mismatch
        own = [a for a, _ in state.chance_outcomes()] if actor == CHANCE else state.legal_actions()
        if len(own) != children[node]:
            raise mismatch
        return own

    def state_at(node: int) -> Any:
        path = [node]
        while path[-1] not in known:
            path.append(int(tree.parent[path[-1]]))
        for parent, child in zip(path[:0:-1], path[-2::-1], strict=True):
            known[child] = known[parent].child(moves(parent)[tree.action[child]])
        moves(node)
        return known[node]

    states = {}
    for player in players:
        nodes = np.flatnonzero(tree.actor == player)
        first = np.unique(tree.infoset[nodes], return_index=True)[1]
        states[player] = [state_at(node) for node in nodes[first].tolist()]
    return states


def _plan(game: Game, player: int, policy: Any, states: list[Any]) -> Floats:
    shares = [1.0]
    for label, state in zip(game.players[player].infoset_labels, states, strict=True):
        where = f"seat {player + 1} at {label!r}"
        try:
            given = dict(policy.action_probabilities(state))
        except (LookupError, RuntimeError) as error:
            raise InputError(f"the policy has nothing for {where}: {error!r:.200}") from None
        own = [float(given.get(action, 0.0)) for action in state.legal_actions()]
        if not (min(own) >= -_TOLERANCE and abs(sum(own) - 1) <= _TOLERANCE):
            raise InputError(f"the policy gives {where} the probabilities {own}")
        shares += own
    return game.players[player].flow.realize(np.array(shares))
