"""The `State` protocol for games written in Python, and the checks on what a state returns."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from numbers import Integral
from typing import Any, Literal, Protocol

from games.building.rounding import Rounding
from games.errors import InputError
from games.limits import MAX_PLAYERS, MAX_WALKED_DEPTH, too_deep
from games.model import CHANCE, LEAF

METHODS = ("seat", "actions", "after", "infoset", "payoffs")

_MOVES_SHOWN = 12
# Made once, and with the usual type first, because every node is tested against them.
_WHOLE, _SETS, _LISTS = (int, Integral), (set, frozenset), (tuple, list)
_NOT_LISTS = (Mapping, *_SETS, str, bytes)


class State(Protocol):
    """A node of a game that is written in Python. Any class with these five methods is one.

    A state must never change: `after` returns a new one.

    If chance draws the sides, add a sixth method, `bad_seats()`. It is called once the opening
    chance moves are over, and lists the bad seats. The game is then the good against the bad.
    """

    def seat(self) -> int | Literal["chance"] | None:
        """Say who moves.

        Returns:
            A seat from 1, `"chance"`, or None once the game is over.
        """

    def actions(self) -> Iterable[Any] | Mapping[Any, float]:
        """List the legal moves, which `str` labels.

        Returns:
            The moves or, where chance moves, a mapping from each move to its probability.
        """

    def after(self, action: Any) -> "State":
        """Make the next state, and leave this one as it is.

        Args:
            action: One of the moves in `actions()`.

        Returns:
            The state that the move leads to.
        """

    def infoset(self) -> Hashable:
        """Identify the mover's information set, which `str` labels.

        Returns:
            A hashable value that holds all that the mover has seen and done, and nothing else.
        """

    def payoffs(self) -> Sequence[float]:
        """Give the result, once the game is over.

        Returns:
            A finite number for each seat, in order.
        """


# All that a state says: the actor, the actions, chance's probabilities or a leaf's payoffs, and a
# player's information set. It is a plain tuple because one is made for every node.
Answers = tuple[int, tuple, Sequence[float], Hashable]


class StateReader:
    """Calls the methods of a user's states, and checks what they return.

    Each error names the method, and the moves that lead to the state.
    """

    def __init__(self, name: str, rounding: Rounding) -> None:
        self.name = name
        self.path: list[Any] = []  # the actions that lead to the state in hand
        self.players = 0  # known from the first leaf
        self.rounding = rounding
        # Most chance nodes repeat a few distributions.
        self._distribution = lru_cache(lambda odds: rounding.distribution(odds, map(repr, odds)))
        self._kind: type | None = None  # the last class that was found to have every method

    def check_root(self, root: object) -> None:
        """Raise an `InputError` if `root` lacks a method of `State`."""
        if missing := _missing(root):
            raise InputError(
                f"{self.name}: expected the first state of a game, but {type(root).__name__} "
                f"has no method {missing}"
            )

    def ask(self, state: State) -> Answers:
        """Return the checked `Answers` of `state`."""
        actor = self.actor(state)
        if actor == LEAF:
            return actor, (), self.payoffs(state.payoffs()), None
        actions = self.actions(given := state.actions())
        if actor == CHANCE:
            return actor, actions, self.probabilities(given), None
        return actor, actions, (), state.infoset()

    def actions(self, given: Any) -> tuple:
        """Return the moves that `actions()` has `given`."""
        if isinstance(given, _SETS):  # whose order differs from one process to the next
            given = sorted(given, key=str)
        try:
            moves = iter(() if given is None else given)
        except TypeError:
            raise self.error(f"actions() must list the moves, not {given!r:.80}") from None
        if not (actions := tuple(moves)):
            raise self.error("actions() gives none, though seat() says that the game goes on")
        return actions

    def actor(self, state: State) -> int:
        """Return who moves at `state`: a player's index from 0, `CHANCE` or `LEAF`."""
        return self.seated(state.seat())

    def seated(self, seat: object) -> int:
        """Return the actor that `seat()` means by `seat`."""
        if seat is None:
            return LEAF
        if isinstance(seat, _WHOLE) and 1 <= int(seat) <= MAX_PLAYERS:
            return int(seat) - 1
        if isinstance(seat, str) and seat == "chance":
            return CHANCE
        raise self.error(f"seat() must be 1 to {MAX_PLAYERS}, 'chance' or None, not {seat!r:.80}")

    def after(self, state: State, action: Any, depth: int) -> State:
        """Return the state after `action`, where `state` is `depth` moves along `path`."""
        if depth == MAX_WALKED_DEPTH:
            raise self.too_deep()
        self.path[depth:] = (action,)
        return self.following(state, state.after(action))

    def following(self, state: State, following: State) -> State:
        """Check that what `after()` made of `state` is another state, and return it."""
        if type(following) is not self._kind:
            if missing := _missing(following):
                found = f"{type(following).__name__}, which has no method {missing}"
                found = "None" if following is None else found
                raise self.error(f"after() must return the next state, not {found}")
            self._kind = type(following)
        if following is state:
            raise self.error(
                "after() returned the state that it was called on, so either it changed that state "
                "or the game is endless and too deep. Change a copy.deepcopy(self), and return that"
            )
        return following

    def too_deep(self) -> InputError:
        """Return the error for a play that passes the limit on moves."""
        return InputError(f"{too_deep(self.name, MAX_WALKED_DEPTH)}; does seat() ever return None?")

    def error(self, message: str) -> InputError:
        """Return an error with `message`, prefixed by the game's name and the latest moves."""
        moves = ["..."] * (len(self.path) > _MOVES_SHOWN) + [*map(str, self.path[-_MOVES_SHOWN:])]
        where = f"after {', '.join(moves)}" if moves else "at the start"
        return InputError(f"{self.name}, {where}: {message}")

    def probabilities(self, given: Iterable[Any]) -> Sequence[float]:
        """Return the probabilities that chance's `actions()` has `given`, rescaled to sum to 1."""
        if not isinstance(given, Mapping):
            raise self.error("chance's actions() must be a dict from actions to probabilities")
        try:
            return self._distribution(tuple(map(float, given.values())))
        except (TypeError, ValueError, OverflowError) as error:
            raise self.error(f"in chance's actions(), {error}") from None

    def payoffs(self, given: Any) -> list[float]:
        """Return the numbers that `payoffs()` has `given`."""
        listed = isinstance(given, _LISTS) or not isinstance(given, _NOT_LISTS)
        try:
            payoffs = list(map(float, given)) if listed else []
        except (TypeError, ValueError, OverflowError):
            payoffs = []
        self.players = self.players or min(len(payoffs), MAX_PLAYERS)
        if not payoffs or len(payoffs) != self.players or not math.isfinite(sum(payoffs)):
            raise self.error(f"payoffs() must list a finite number for every seat, not {given!r}")
        return payoffs


def _missing(state: object) -> str:
    return ", ".join(method for method in METHODS if not callable(getattr(state, method, None)))
