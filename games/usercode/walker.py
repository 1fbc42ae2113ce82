"""The depth-first loop over a game's states, and the record that it makes."""

from array import array
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import isfinite
from typing import Any, NamedTuple

from games.building.node_builder import unique_labels
from games.limits import MAX_PLAYERS, MAX_WALKED_DEPTH
from games.model import CHANCE, LEAF
from games.usercode import immutability
from games.usercode.protocol import Answers, State, StateReader

_FREE_REPLAY = 2_000  # moves that are played again to check them, and then one
_NODES_PER_REPLAY = 50  # for every this many nodes
_NODES_PER_REPORT = 4096

Label = Callable[[Any, Any], str]  # of an action, given the state and the action


class Infoset(NamedTuple):
    """An information set as it was first seen."""

    actor: int
    key: Hashable
    actions: tuple
    labels: tuple[str, ...]


@dataclass
class Record:
    """A tree's nodes in depth-first order, which with their depths determines its shape.

    Attributes:
        depths: Each node's depth if it is a leaf, and else the complement `~depth`.
        choices: For each inner node, its index in `infosets`, or minus chance's number of moves.
        probabilities: Those of each chance node's moves.
        payoffs: Those of each leaf.
        outcomes: The names of each chance node's moves.
        infosets: The information sets of all the players, in order of appearance.
        players: The number of payoffs at a leaf.
    """

    depths: array = field(default_factory=partial(array, "i"))
    choices: array = field(default_factory=partial(array, "i"))
    probabilities: array = field(default_factory=partial(array, "d"))
    payoffs: array = field(default_factory=partial(array, "d"))
    outcomes: list[tuple[str, ...]] = field(default_factory=list)
    infosets: list[Infoset] = field(default_factory=list)
    players: int = 0

    @property
    def columns(self) -> tuple[Any, ...]:
        """The parts that grow with the nodes."""
        return self.depths, self.choices, self.probabilities, self.payoffs, self.outcomes


class Walker:
    """One enumeration of a game's states.

    Args:
        reader: Checks the states' answers.
        label: Names an action.
        trusted: Whether to leave out the checks that states do not change.
        max_leaves: `report` is called as soon as there are more leaves than this.
        report: Is called now and then with the leaves so far, and may raise to end the walk.
    """

    def __init__(
        self,
        reader: StateReader,
        label: Label,
        trusted: bool,
        max_leaves: int,
        report: Callable[[int], None],
    ) -> None:
        self.reader, self.report, self.record = reader, report, Record()
        self._label, self._trusted, self.max_leaves = label, trusted, max_leaves
        self._numbers: list[dict[Hashable, int]] = [{} for _ in range(MAX_PLAYERS)]
        self._outcomes: dict[tuple[int, tuple], tuple[str, ...]] = {}
        self._replay_at = -_FREE_REPLAY * _NODES_PER_REPLAY

    def run(self, root: State, cut: int = -1, enters: Callable[[], bool] = bool) -> Record:
        """Record the tree from `root`, but of its subtrees at depth `cut` only those it `enters`.

        The user's methods take most of the time, so the loop tests for their usual answers itself,
        and leaves anything else to the reader, which converts it or explains what is wrong.
        """
        reader, record, checks = self.reader, self.record, not self._trusted
        depths, payoffs, infosets = record.depths, record.payoffs, record.infosets
        numbers, choices = self._numbers, record.choices
        path = reader.path = []
        trail: list[Answers] = []  # of each state along the path
        stack: list[tuple[State, object, Iterator[Any]]] = []  # its seat and its moves to come
        state, kind, depth, due, players = root, type(root), 0, 0, -1
        given: Any
        mover: object
        moves: Iterator[Any]
        before, mover, moves = root, None, iter(())
        while True:
            seat = state.seat()
            if seat is None:
                given = state.payoffs()
                try:
                    given = [*given] if type(given) is tuple else given
                    usual = type(given) is list and len(given) == players
                    usual = usual and isfinite(sum(given, 0.0))
                except (TypeError, OverflowError):
                    usual = False
                if not usual:
                    given = reader.payoffs(given)
                    players = record.players = reader.players
                payoffs.fromlist(given)
                depths.append(depth)
                if len(depths) >= due:
                    due = self._pause(root, [*trail, (LEAF, (), payoffs[-players:].tolist(), None)])
            else:
                usual = type(seat) is int and 0 < seat <= MAX_PLAYERS
                actor = seat - 1 if usual else reader.seated(seat)  # type: ignore[operator]
                given = state.actions()
                actions = tuple(given) if type(given) is list and given else reader.actions(given)
                if actor == CHANCE:
                    odds = reader.probabilities(given)
                    trail.append((actor, actions, odds, None))
                    record.probabilities.extend(odds)
                    record.outcomes.append(self._outcome_names(state, depth, actions))
                    choices.append(-len(odds))
                else:
                    key = state.infoset()
                    trail.append((actor, actions, (), key))
                    try:
                        number = numbers[actor].get(key)
                    except TypeError:
                        message = f"infoset() must be hashable, like a string, not {key!r}"
                        raise reader.error(message) from None
                    if number is None or actions != infosets[number][2]:
                        number = self._number(state, actor, actions, key)
                    choices.append(number)
                    actions = infosets[number][2]  # in the order first seen
                depths.append(~depth)
                if depth == MAX_WALKED_DEPTH:
                    raise reader.too_deep()
                stack.append((before, mover, moves))
                before, mover, moves, depth = state, seat, iter(actions), depth + 1
                path.append(None)
            while True:  # find the next move, going back up as far as need be
                for action in moves:
                    if depth != cut or enters():
                        path[-1] = action
                        break
                else:
                    if not depth:
                        return record
                    (before, mover, moves), depth = stack.pop(), depth - 1
                    del path[-1], trail[-1]
                    continue
                break
            state = before.after(action)
            if type(state) is not kind or state is before:
                kind = type(reader.following(before, state))
            if checks and before.seat() != mover:
                raise immutability.changed_by_after(reader, "seat()")

    def _outcome_names(self, state: State, depth: int, moves: tuple) -> tuple[str, ...]:
        """Name chance's `moves`. The same moves at the same depth are named only once."""
        if (names := self._outcomes.get((depth, moves))) is None:
            names = self._outcomes[depth, moves] = tuple(self._label(state, m) for m in moves)
        return names

    def _pause(self, root: State, trail: Sequence[Answers]) -> int:
        """At a leaf, report and perhaps replay its moves. Return the nodes at the next pause."""
        nodes, leaves = len(self.record.depths), len(self.record.payoffs) // self.record.players
        self.report(leaves)
        due = nodes + min(_NODES_PER_REPORT, 1 + self.max_leaves - leaves)
        if self._trusted:
            return due
        if nodes >= self._replay_at:
            path = self.reader.path
            immutability.check_replay(self.reader, root, trail)
            self.reader.path = path
            self._replay_at += (len(trail) - 1) * _NODES_PER_REPLAY
        return min(due, self._replay_at)

    def _number(self, state: State, actor: int, actions: tuple, key: Hashable) -> int:
        """Number a new information set, or check that a known one has the same actions."""
        infosets = self.record.infosets
        number = self._numbers[actor].setdefault(key, len(infosets))
        if number == len(infosets):
            labels = unique_labels([self._label(state, action) for action in actions])
            infosets.append(Infoset(actor, key, actions, labels))
        elif sorted(map(repr, actions)) != sorted(map(repr, first := infosets[number].actions)):
            raise self.reader.error(
                f"seat {actor + 1} has the actions {list(actions)} at information set {key!r}, "
                f"but {list(first)} elsewhere in it; actions() must depend on infoset() alone"
            )
        return number
