"""Build a game by walking states that are described in Python."""

import math
import random
import statistics
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, Literal, Protocol

from games.errors import InputError
from games.exchange.draft import Draft, distinct, distribution
from games.limits import (
    MAX_PLAYERS,
    MAX_WALKED_DEPTH,
    MAX_WALKED_LEAVES,
    RAISE_IT,
    too_deep,
    too_many_leaves,
)
from games.model import CHANCE, LEAF, Game
from games.sequence_form import Infosets

_PROBES = (9, 20)  # groups, and random plays in each


class State(Protocol):
    """One point of play. It never changes: `after` makes the next one."""

    def seat(self) -> int | Literal["chance"] | None:
        """Who moves: a seat from 1, `"chance"`, or None once the game is over."""

    def actions(self) -> Iterable[Any] | Mapping[Any, float]:
        """The moves, labelled by `str`. For chance, a mapping from each to its probability."""

    def after(self, action: Any) -> "State": ...

    def infoset(self) -> Hashable:
        """All that the mover has seen and done, labelled by `str`."""

    def payoffs(self) -> Sequence[float]:
        """What each seat gets, once the game is over."""


def from_states(root: State, name: str = "game", *, max_leaves: int | None = None) -> Game:
    """The game that starts at `root`. Raises `InputError` if it is too large or inconsistent."""
    return walk(root, name, max_leaves, lambda state, action: str(action))


def walk(root: State, name: str, max_leaves: int | None, label: Callable[[Any, Any], str]) -> Game:
    """`from_states`, with `label(state, action)` naming the actions."""
    methods = ("seat", "actions", "after", "infoset", "payoffs")
    if missing := [method for method in methods if not callable(getattr(root, method, None))]:
        raise InputError(
            f"{name}: expected the first state of a game, but {type(root).__name__} "
            f"has no method {', '.join(missing)}"
        )
    limit = MAX_WALKED_LEAVES if max_leaves is None else max_leaves
    walker = _Walker(name, label)
    if walker.estimate_leaves(root, enough=1e6 * limit) > 2 * limit:
        raise InputError(
            f"{name} is too large to enumerate: random plays put it well over the limit "
            f"of {limit:,} leaves ({RAISE_IT})"
        )
    return walker.game(root, limit)


class _Walker:
    def __init__(self, name: str, label: Callable[[Any, Any], str]) -> None:
        self._name, self._label = name, label
        self._path: list[Any] = []  # the actions that lead to the state in hand
        self._players = 0  # known from the first leaf
        # For each player, each information set's index, actions and their labels.
        self._infosets: list[dict[Hashable, tuple[int, tuple, tuple[str, ...]]]] = [
            {} for _ in range(MAX_PLAYERS)
        ]

    def estimate_leaves(self, root: State, enough: float) -> float:
        """Knuth's (1975) estimate, as a median of means so that one rare play cannot inflate it."""
        rng = random.Random(0)

        def probe() -> float:
            state, leaves, self._path = root, 1.0, []
            while leaves < enough and (actor := self._actor(state)) != LEAF:
                actions = self._moves(state, actor)[0]
                self._step(len(self._path), rng.choice(actions))
                state, leaves = state.after(self._path[-1]), leaves * len(actions)
            return leaves

        groups, plays = _PROBES
        return statistics.median(sum(probe() for _ in range(plays)) / plays for _ in range(groups))

    def game(self, root: State, max_leaves: int) -> Game:
        draft, self._path = Draft(), []
        # The nodes still to come: parent, its state and depth, and the action's index, self, odds.
        pending: list[tuple[int, State, int, int, Any, float]] = [(-1, root, -1, 0, None, 1.0)]
        node = leaves = 0
        while pending:
            parent, state, depth, index, action, probability = pending.pop()
            if parent >= 0:
                self._step(depth, action)
                state = state.after(action)
            actor, infoset = self._actor(state), -1
            if actor == LEAF:
                draft.payoffs.extend(self._payoffs(state))
                leaves += 1
            else:
                actions, odds = self._moves(state, actor)
                if actor != CHANCE:
                    infoset, actions = self._infoset(state, actor, actions)
                for move in range(len(actions) - 1, -1, -1):
                    pending.append((node, state, depth + 1, move, actions[move], odds[move]))
            if leaves + len(pending) > max_leaves:
                raise too_many_leaves(self._name, max_leaves)
            draft.nodes.extend((parent, index, actor, infoset))
            draft.probability.append(probability)
            node += 1
        if any(self._infosets[self._players :]):
            raise InputError(
                f"{self._name}: payoffs() gives {self._players} payoffs, but a later seat moves"
            )
        return draft.finish(self._name, [self._labels(p) for p in range(self._players)])

    def _step(self, depth: int, action: Any) -> None:
        if depth == MAX_WALKED_DEPTH:
            raise too_deep(self._name, MAX_WALKED_DEPTH)
        self._path[depth:] = (action,)

    def _actor(self, state: State) -> int:
        seat = state.seat()
        if seat is None:
            return LEAF
        if seat == "chance":
            return CHANCE
        if isinstance(seat, int | Integral) and 1 <= seat <= MAX_PLAYERS:
            return int(seat) - 1
        raise self._error(f"seat() must be 1 to {MAX_PLAYERS}, 'chance' or None, not {seat!r}")

    def _moves(self, state: State, actor: int) -> tuple[tuple, tuple[float, ...]]:
        """The actions and their odds, which are 1 for a player."""
        given = state.actions()
        if isinstance(given, set | frozenset):  # whose order differs from one process to the next
            given = sorted(given, key=str)
        if given is None or not (actions := tuple(given)):
            raise self._error("actions() gives none, though seat() says that the game goes on")
        if actor != CHANCE:
            return actions, (1.0,) * len(actions)
        if not isinstance(given, Mapping):
            raise self._error("chance's actions() must be a dict from actions to probabilities")
        try:
            return actions, distribution([float(share) for share in given.values()])
        except (TypeError, ValueError) as error:
            raise self._error(f"in chance's actions(), {error}") from None

    def _infoset(self, state: State, actor: int, actions: tuple) -> tuple[int, tuple]:
        """The information set's index, and its actions in the order first seen."""
        known, key = self._infosets[actor], state.infoset()
        try:
            first = known.get(key)
        except TypeError:
            raise self._error(f"infoset() must be hashable, like a string, not {key!r}") from None
        if first is None:
            labels = distinct([self._label(state, action) for action in actions])
            first = known[key] = (len(known), actions, labels)
        elif actions != first[1] and sorted(map(repr, actions)) != sorted(map(repr, first[1])):
            raise self._error(
                f"seat {actor + 1} has the actions {list(actions)} at information set {key!r}, "
                f"but {list(first[1])} elsewhere in it"
            )
        return first[:2]

    def _payoffs(self, state: State) -> list[float]:
        given = state.payoffs()
        try:
            payoffs = [] if isinstance(given, Mapping) else list(map(float, given))
        except (TypeError, ValueError, OverflowError):
            payoffs = []
        self._players = self._players or min(len(payoffs), MAX_PLAYERS)
        if not payoffs or len(payoffs) != self._players or not math.isfinite(sum(payoffs)):
            raise self._error(f"payoffs() must list a finite number for every seat, not {given!r}")
        return payoffs

    def _labels(self, player: int) -> Infosets:
        known = self._infosets[player]
        actions = [labels for _, _, labels in known.values()]
        return Infosets(f"Player {player + 1}", distinct(list(map(str, known))), actions)

    def _error(self, message: str) -> InputError:
        moves = ", ".join(["..."] * (len(self._path) > 12) + list(map(str, self._path[-12:])))
        where = f"after {moves}" if self._path else "at the start"
        return InputError(f"{self._name}, {where}: {message}")
