"""Import a game from OpenSpiel (Lanctot et al. 2019), which is an optional extra."""

import sys
import traceback
from collections.abc import Callable
from typing import Any, Literal

from games.building.node_builder import NodeBuilder
from games.building.sequence_form import Infosets
from games.errors import InputError
from games.formats.isolation import ProcessCrash, isolated
from games.formats.openspiel_strings import check_parameters_used, load_checked, read_string
from games.model import Game
from games.usercode.walk import walk

_CHANCE, _TERMINAL = -1, -4  # OpenSpiel's player numbers


class _StateAdapter:
    """An OpenSpiel state with the methods of `State`."""

    __slots__ = ("_infoset_of", "_player", "_state")

    def __init__(self, state: Any, infoset_of: Callable[[Any], str]) -> None:
        self._state, self._infoset_of = state, infoset_of
        self._player = _TERMINAL if state.is_terminal() else state.current_player()

    def seat(self) -> int | Literal["chance"] | None:
        if (player := self._player) == _TERMINAL:
            return None
        return "chance" if player == _CHANCE else player + 1

    def actions(self) -> list[int] | dict[int, float]:
        state = self._state
        return dict(state.chance_outcomes()) if self._player == _CHANCE else state.legal_actions()

    def after(self, action: int) -> "_StateAdapter":
        return _StateAdapter(self._state.child(action), self._infoset_of)

    def infoset(self) -> str:
        return self._infoset_of(self._state)

    def payoffs(self) -> list[float]:
        return self._state.returns()

    def label(self, action: int) -> str:
        return self._state.action_to_string(self._player, action)


def from_openspiel(spec: str, max_leaves: int | None = None) -> Game:
    """Build the game that an OpenSpiel game string names, such as `kuhn_poker(players=3)`."""
    try:
        import pyspiel
    except ImportError:
        raise InputError(
            "OpenSpiel games need an optional extra: pip install 'teamgames[openspiel]'"
        ) from None
    try:
        name, parameters = read_string(pyspiel, spec)
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, TypeError) as error:  # from C++
        raise _input_error(spec.strip(), error) from None
    return _build(name, lambda: _root(pyspiel, name, load_checked(pyspiel, parameters)), max_leaves)


def is_openspiel(made: object) -> bool:
    """Say whether `made` is an OpenSpiel game or state, and not also a `State`."""
    pyspiel = sys.modules.get("pyspiel")
    theirs = pyspiel is not None and isinstance(made, pyspiel.Game | pyspiel.State)
    return theirs and not hasattr(made, "seat")


def from_object(made: Any, name: str, max_leaves: int | None = None) -> Game:
    """Build a game from an OpenSpiel game, or the rest of one from an OpenSpiel state."""
    import pyspiel

    def root() -> _StateAdapter:
        game, state = (made, None) if isinstance(made, pyspiel.Game) else (made.get_game(), made)
        check_parameters_used(game, game.get_parameters())
        return _root(pyspiel, name, game, state)

    return _build(name, root, max_leaves)


def _build(name: str, root: Callable[[], _StateAdapter], max_leaves: int | None) -> Game:
    """Enumerate the game in a forked process, since bad parameters can crash OpenSpiel."""

    def tree() -> tuple[NodeBuilder, list[Infosets]]:
        try:
            return walk(root(), name, max_leaves, _StateAdapter.label, trusted=True)
        except InputError:
            raise
        except Exception as error:
            raise _input_error(name, error) from None

    try:
        builder, infosets = isolated(tree)
    except ProcessCrash as crash:
        raise _input_error(name, crash) from None
    return builder.finish(name, infosets)


def _input_error(name: str, error: Exception) -> InputError:
    reason = f"{' '.join(str(error).split()):.300}"
    for frame, line in list(traceback.walk_tb(error.__traceback__))[-1:]:
        if not frame.f_globals.get("__name__", "").startswith("games."):  # a game in Python
            reason = f"{frame.f_code.co_filename}, line {line}: {type(error).__name__}: {reason}"
    return InputError(f"OpenSpiel cannot play {name.removeprefix('openspiel:')!r}: {reason}")


def _root(pyspiel: Any, name: str, game: Any, state: Any = None) -> _StateAdapter:
    kind, types = game.get_type(), pyspiel.GameType
    if kind.dynamics == types.Dynamics.MEAN_FIELD:
        raise InputError(f"{name} is a mean-field game, which has no game tree")
    if kind.chance_mode == types.ChanceMode.SAMPLED_STOCHASTIC:
        raise InputError(f"{name} samples its chance moves, so they cannot be enumerated")
    provided = kind.provides_information_state_string
    if not provided and kind.information == types.Information.IMPERFECT_INFORMATION:
        raise InputError(f"{name} has no information state strings to tell what players know")
    infoset_of = _information_state if provided else _history
    if kind.dynamics == types.Dynamics.SIMULTANEOUS:
        game = pyspiel.convert_to_turn_based(game)
        state = None if state is None else _turn_based_state(game, state, name)
        infoset_of = infoset_of if provided else _history_before_this_round
    return _StateAdapter(game.new_initial_state() if state is None else state, infoset_of)


def _turn_based_state(game: Any, state: Any, name: str) -> Any:
    """Return the state of the turn-based `game` that matches a simultaneous game's `state`."""
    turns = game.new_initial_state()
    for move in state.full_history():
        if move.player == turns.current_player():  # a player with no legal action has no turn
            turns.apply_action(move.action)
    if str(turns.simultaneous_game_state()) != str(state):
        raise InputError(f"{name}: a simultaneous game's state must follow from its history")
    return turns


def _information_state(state: Any) -> str:
    return state.information_state_string()


def _history(state: Any) -> str:
    return state.history_str()


def _history_before_this_round(state: Any) -> str:
    return state.simultaneous_game_state().history_str()
