"""Enumerate a game from its first state, one Python call at a time."""

import logging
import random
import statistics
import time
from collections.abc import Callable, Hashable
from typing import Any

from games.building.node_builder import NodeBuilder, unique_labels
from games.building.sequence_form import Infosets
from games.errors import InputError
from games.limits import HOW_TO_RAISE, MAX_PLAYERS, MAX_WALKED_LEAVES, too_many_leaves
from games.model import CHANCE, LEAF
from games.usercode import immutability
from games.usercode.protocol import Answers, State, StateReader

_PROBES = (9, 20)  # groups, and random plays in each
_FREE_REPLAY = 2_000  # moves that are played again to check them, and then one
_NODES_PER_REPLAY = 50  # for every this many nodes
_NODES_PER_CLOCK_CHECK = 4096  # at the clock
_FIRST_LOG_SECONDS, _LONGEST_LOG_SECONDS = 2.0, 60.0

Label = Callable[[Any, Any], str]  # of an action, given the state and the action

_log = logging.getLogger(__name__)


def walk(
    root: State, name: str, max_leaves: int | None, label: Label, *, trusted: bool = False
) -> tuple[NodeBuilder, list[Infosets]]:
    """Enumerate the tree from `root`, and return its nodes and each player's information sets.

    `label(state, action)` names an action. Unless the states are `trusted`, they are checked for
    changing when they should not.
    """
    limit = MAX_WALKED_LEAVES if max_leaves is None else max_leaves
    builder = NodeBuilder()
    reader = StateReader(name, builder.rounding)
    reader.check_root(root)
    if not trusted:
        immutability.check_playouts(reader, root)
    estimate = _estimate_leaves(reader, root, 1e6 * limit)
    if estimate > 2 * limit:
        raise InputError(
            f"{name} is too large to enumerate: random plays put it well over the limit "
            f"of {limit:,} leaves ({HOW_TO_RAISE})"
        )
    walker = _Walker(reader, label, estimate)
    walker.fill(builder, root, limit, trusted)
    return builder, walker.infosets()


def _estimate_leaves(reader: StateReader, root: State, enough: float) -> float:
    """Estimate the number of leaves from random playouts (Knuth 1975).

    It takes a median of means, so that one rare playout cannot inflate the estimate.
    """
    rng = random.Random(0)

    def probe() -> float:
        state, leaves, reader.path = root, 1.0, []
        # No payoffs are asked for: OpenSpiel's add_noise draws them in the order of asking.
        while leaves < enough and reader.actor(state) != LEAF:
            actions = reader.ask(state)[1]
            state = reader.after(state, rng.choice(actions), len(reader.path))
            leaves *= len(actions)
        return leaves

    groups, plays = _PROBES
    return statistics.median(sum(probe() for _ in range(plays)) / plays for _ in range(groups))


class _Walker:
    """A depth-first enumeration of a game's states, which collects its information sets."""

    def __init__(self, reader: StateReader, label: Label, estimate: float) -> None:
        self._reader, self._label, self._estimate = reader, label, estimate
        self._interval = _FIRST_LOG_SECONDS
        self._logged_at = time.monotonic()
        # For each player, each information set's index, actions and their labels.
        self._infosets: list[dict[Hashable, tuple[int, tuple, tuple[str, ...]]]] = [
            {} for _ in range(MAX_PLAYERS)
        ]

    def fill(self, builder: NodeBuilder, root: State, max_leaves: int, trusted: bool) -> None:
        reader = self._reader
        reader.path = []
        seats = [*range(1, MAX_PLAYERS + 1), None, "chance"]  # by actor, so LEAF and CHANCE last
        trail: list[Answers] = []  # of each state along the path
        # The nodes still to come: parent, its state and depth, and the action's index, self, odds.
        pending: list[tuple[int, State, int, int, Any, float]] = [(-1, root, -1, 0, None, 1.0)]
        node = leaves = 0
        replay_at = -_FREE_REPLAY * _NODES_PER_REPLAY
        while pending:
            parent, state, depth, index, action, probability = pending.pop()
            if parent >= 0:
                before, state = state, reader.after(state, action, depth)
                if not trusted and before.seat() != seats[trail[depth][0]]:
                    raise immutability.changed_by_after(reader, "seat()")
            depth += 1
            actor, actions, numbers, key = answers = reader.ask(state)
            trail[depth:], infoset = (answers,), -1
            if actor == LEAF:
                builder.payoffs.extend(numbers)
                leaves += 1
                if node >= replay_at and not trusted:
                    immutability.check_replay(reader, root, trail)
                    replay_at += depth * _NODES_PER_REPLAY
            elif actor == CHANCE:
                for move in range(len(actions) - 1, -1, -1):
                    pending.append((node, state, depth, move, actions[move], numbers[move]))
            else:
                infoset, actions = self._infoset(state, actor, actions, key)
                for move in range(len(actions) - 1, -1, -1):
                    pending.append((node, state, depth, move, actions[move], 1.0))
            if leaves + len(pending) > max_leaves:
                raise too_many_leaves(reader.name, max_leaves)
            builder.nodes.extend((parent, index, actor, infoset))
            builder.probability.append(probability)
            node += 1
            if node % _NODES_PER_CLOCK_CHECK == 0:
                self._show_progress(leaves)

    def infosets(self) -> list[Infosets]:
        name, players = self._reader.name, self._reader.players
        if any(self._infosets[players:]):
            raise InputError(f"{name}: payoffs() gives {players} payoffs, but a later seat moves")
        if any(None in known for known in self._infosets):
            _log.warning("%s: infoset() returned None, which tells the mover nothing", name)
        return [
            Infosets(
                f"Player {seat}",
                unique_labels(list(map(str, known))),
                [labels for _, _, labels in known.values()],
            )
            for seat, known in enumerate(self._infosets[:players], 1)
        ]

    def _infoset(self, state: State, actor: int, actions: tuple, key: Any) -> tuple[int, tuple]:
        """Return the information set's index, and its actions in the order first seen."""
        known = self._infosets[actor]
        try:
            first = known.get(key)
        except TypeError:
            message = f"infoset() must be hashable, like a string, not {key!r}"
            raise self._reader.error(message) from None
        if first is None:
            labels = unique_labels([self._label(state, action) for action in actions])
            first = known[key] = (len(known), actions, labels)
        elif actions != first[1] and sorted(map(repr, actions)) != sorted(map(repr, first[1])):
            raise self._reader.error(
                f"seat {actor + 1} has the actions {list(actions)} at information set {key!r}, "
                f"but {list(first[1])} elsewhere in it; actions() must depend on infoset() alone"
            )
        return first[:2]

    def _show_progress(self, leaves: int) -> None:
        if (now := time.monotonic()) - self._logged_at >= self._interval:
            self._logged_at, self._interval = now, min(2 * self._interval, _LONGEST_LOG_SECONDS)
            about = f" of about {float(f'{self._estimate:.2g}'):,.0f}"
            count = f"{leaves:,} leaves" + about * (self._estimate > 1.1 * leaves)
            _log.info("building %s: %s", self._reader.name, count)
