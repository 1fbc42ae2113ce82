"""Match a game with its twin in OpenSpiel, move by move and not by their labels.

A game with simultaneous moves is matched with its turn-based form, which is how it was imported.
"""

from typing import Any

import numpy as np

from games.errors import InputError
from games.model import CHANCE, Game

_PREFIX = "openspiel:"


def twin(game: Game, given: Any) -> Any:
    """Return the OpenSpiel game `given`, or else the one from which `game` was loaded by name."""
    try:
        import pyspiel
    except ImportError:
        raise InputError(
            "OpenSpiel policies need an optional extra: pip install 'teamgames[openspiel]'"
        ) from None
    if given is None:
        if not game.name.startswith(_PREFIX):
            raise InputError(f"{game.name} is not from OpenSpiel; give its twin as spiel_game")
        return pyspiel.load_game(game.name.removeprefix(_PREFIX))
    if not isinstance(given, pyspiel.Game):
        raise InputError(f"spiel_game must be a game from pyspiel.load_game, not {given!r:.60}")
    return given


def is_simultaneous(spiel: Any) -> bool:
    """Say whether the OpenSpiel game has simultaneous moves."""
    import pyspiel

    return spiel.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS


def in_turns(spiel: Any) -> Any:
    """Return the turn-based form of a simultaneous game, and any other game as it is."""
    import pyspiel

    return pyspiel.convert_to_turn_based(spiel) if is_simultaneous(spiel) else spiel


def before_turns(state: Any) -> Any:
    """Return the simultaneous game's state behind a turn-based `state`, or else `state` itself."""
    is_turn_based = hasattr(state, "simultaneous_game_state")
    return state.simultaneous_game_state().clone() if is_turn_based else state


def table_key(kind: Any, state: Any, player: int) -> str:
    """Return the key under which OpenSpiel's tables hold `state`, whose `GameType` is `kind`."""
    if kind.provides_information_state_string:
        return state.information_state_string(player)
    return state.observation_string(player) if kind.provides_observation_string else str(state)


def infoset_states(game: Game, spiel: Any, players: tuple[int, ...]) -> dict[int, list[Any]]:
    """Return, for each of `players`, a state of `spiel` in each of their information sets.

    Raises:
        InputError: The games differ on the way to one of those states.
    """

    def mismatch(difference: str) -> InputError:
        return InputError(f"OpenSpiel's {spiel} is not the game {game.name}: {difference}")

    if (tree := game.tree) is None:
        raise mismatch("that is played on a graph, not a tree")
    if spiel.num_players() != len(game.players):
        raise mismatch(f"it has {spiel.num_players()} players, not {len(game.players)}")
    children = np.bincount(tree.parent[1:], minlength=len(tree.parent))
    known = {0: in_turns(spiel).new_initial_state()}

    def moves(node: int) -> list[int]:
        state, actor = known[node], tree.actor[node]
        if state.is_terminal():
            raise mismatch(f"{_place(state)}, it is over, and {_mover(actor)} should move")
        if (mover := state.current_player()) != actor:  # chance has the same number in both
            raise mismatch(f"{_place(state)}, {_mover(mover)} moves, not {_mover(actor)}")
        own = [a for a, _ in state.chance_outcomes()] if actor == CHANCE else state.legal_actions()
        if len(own) != children[node]:
            raise mismatch(
                f"{_place(state)}, {_mover(actor)} has {len(own)} moves, not {children[node]}"
            )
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


def _place(state: Any) -> str:
    return f"after the actions {state.history()}" if state.history() else "at the start"


def _mover(actor: int) -> str:
    return "chance" if actor == CHANCE else f"seat {actor + 1}"
