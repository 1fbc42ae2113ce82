"""Import a game from OpenSpiel (Lanctot et al. 2019), which is an optional extra."""

import re
from collections.abc import Callable
from importlib import import_module
from typing import Any, Literal

from games.errors import InputError, unknown
from games.exchange.states import walk
from games.model import Game

_CHANCE, _TERMINAL = -1, -4  # OpenSpiel's player numbers


class _State:
    __slots__ = ("_knowledge", "_state")

    def __init__(self, state: Any, knowledge: Callable[[Any], str]) -> None:
        self._state, self._knowledge = state, knowledge

    def seat(self) -> int | Literal["chance"] | None:
        player = self._state.current_player()
        if player == _TERMINAL or self._state.is_terminal():
            return None
        return "chance" if player == _CHANCE else player + 1

    def actions(self) -> list[int] | dict[int, float]:
        state = self._state
        return dict(state.chance_outcomes()) if state.is_chance_node() else state.legal_actions()

    def after(self, action: int) -> "_State":
        return _State(self._state.child(action), self._knowledge)

    def infoset(self) -> str:
        return self._knowledge(self._state)

    def payoffs(self) -> list[float]:
        return self._state.returns()

    def label(self, action: int) -> str:
        return self._state.action_to_string(self._state.current_player(), action)


def from_openspiel(spec: str, max_leaves: int | None = None) -> Game:
    """The game of an OpenSpiel game string, such as `kuhn_poker(players=3)`."""
    try:
        import pyspiel
    except ImportError:
        raise InputError(
            "OpenSpiel games need an optional extra: pip install 'teamgames[openspiel]'"
        ) from None
    try:
        name, game = _load(pyspiel, re.sub(r"\s*([(),=])\s*", r"\1", spec.strip()))
        return walk(_root(pyspiel, name, game), name, max_leaves, _State.label)
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, TypeError) as error:  # from C++
        reason = " ".join(str(error).split())
        raise InputError(f"OpenSpiel cannot play {spec.strip()!r}: {reason:.300}") from None


def _load(pyspiel: Any, spec: str) -> tuple[str, Any]:
    """The canonical name and the game. Names are checked here, where the message can be short."""
    parts = re.fullmatch(r"(\w+)(\(.*\))?", spec, re.DOTALL)
    valueless = re.search(r"[(,][^(),=]+[,)]", spec)  # OpenSpiel would silently ignore it
    if parts is None or valueless or spec.count("(") != spec.count(")"):
        raise InputError(f"write an OpenSpiel game as name or name(key=value,...), not {spec!r}")
    short = parts[1].lower()
    if short.startswith("python_"):
        import_module("open_spiel.python.games")  # which registers them
    kinds = {kind.short_name: kind for kind in pyspiel.registered_games()}
    if short not in kinds:
        raise unknown("OpenSpiel game", short, kinds)
    defaults = kinds[short].parameter_specification
    spellings = {key.lower(): key for key in defaults}
    given = {}
    for key, value in pyspiel.game_parameters_from_string(short + (parts[2] or "")).items():
        if key != "name":
            if key.lower() not in spellings:
                raise unknown(f"{short} parameter", key, defaults)
            key = spellings[key.lower()]
            given[key] = _like(defaults[key], value, f"{short}: {key}")
    shown = {key: value for key, value in given.items() if value != defaults[key]}
    name = pyspiel.game_parameters_to_string({"name": short, **shown}).removesuffix("()")
    return f"openspiel:{name}", pyspiel.load_game(short, given)


def _like(default: Any, value: Any, what: str) -> Any:
    """`value` as the type of `default`."""
    if isinstance(default, float) and type(value) is int:
        return float(value)
    if isinstance(default, int | float) and type(value) is not type(default):
        raise InputError(f"{what} must be a value like {default}, not {value!r}")
    return value


def _root(pyspiel: Any, name: str, game: Any) -> _State:
    kind, types = game.get_type(), pyspiel.GameType
    if kind.dynamics == types.Dynamics.MEAN_FIELD:
        raise InputError(f"{name} is a mean-field game, which has no game tree")
    if kind.chance_mode == types.ChanceMode.SAMPLED_STOCHASTIC:
        raise InputError(f"{name} samples its chance moves, so they cannot be enumerated")
    provided = kind.provides_information_state_string
    if not provided and kind.information == types.Information.IMPERFECT_INFORMATION:
        raise InputError(f"{name} has no information state strings to tell what players know")
    knowledge = _information_state if provided else _history
    if kind.dynamics == types.Dynamics.SIMULTANEOUS:
        game = pyspiel.convert_to_turn_based(game)
        knowledge = knowledge if provided else _history_before_this_round
    return _State(game.new_initial_state(), knowledge)


def _information_state(state: Any) -> str:
    return state.information_state_string()


def _history(state: Any) -> str:
    return state.history_str()


def _history_before_this_round(state: Any) -> str:
    return state.simultaneous_game_state().history_str()
