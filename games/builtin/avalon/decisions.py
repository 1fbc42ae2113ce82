"""One side's decisions, collected as arrays. Their labels are written only when they are read.

A *history* is one number: the index of what the side knew before the first mission, and then a slot
for each mission, which holds its set of seats and whether it failed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from games.arrays import Ints, Longs, frozen
from games.builtin.avalon.claims import listed
from games.flow import Flow
from games.model import Player

MOST_MISSIONS = 5
SEAT_BITS = 6
FAILED = 1 << SEAT_BITS  # in a slot
_SLOT_BITS = SEAT_BITS + 1
_BEFORE = _SLOT_BITS * MOST_MISSIONS

CLAIM, SEND, SABOTAGE, ACCUSE = range(4)  # the kinds of decision, in the order of a round


def opening(index: np.ndarray) -> Longs:
    """Return the histories with no mission yet, for each `index` of what a side knows."""
    return index.astype(np.int64) << _BEFORE


def slot(mission: int, content: ArrayLike) -> Longs:
    """Return what to add to a history to put `content` in the slot of a `mission`, from 0."""
    return np.asarray(content, np.int64) << _SLOT_BITS * mission


class Decisions:
    """A side's sequence form under construction. Parents must be added before their children."""

    def __init__(self, name: str, openings: Sequence[str]) -> None:
        self._name, self._openings = name, openings
        self._decisions: list[list[np.ndarray]] = []
        self._actions: list[list[np.ndarray]] = []
        self._edges = 1

    def add(
        self,
        kind: int,
        mission: int,
        history: Longs,
        parent: Ints,
        action: np.ndarray,
        alike: ArrayLike = 1,
    ) -> Ints:
        """Add the decisions and actions that some moves make, and return each move's sequence.

        Args:
            kind: What is decided.
            mission: The mission that it is about, from 0.
            history: [moves], which identifies the decision.
            parent: [moves], the side's sequence before it.
            action: [moves], a set of seats, or for a claim the index of its opening.
            alike: [moves], how many actions each stands for.
        """
        span = int(action.max(initial=0)) + 1
        keys, inverse = np.unique(history * span + action, return_inverse=True)
        example = np.empty(len(keys), np.int64)
        example[inverse] = np.arange(len(inverse))
        first = np.flatnonzero(np.diff(keys // span, prepend=-1))
        depth = np.full(len(first), 4 * mission + kind, np.int32)
        counts = np.diff(first, append=len(keys)).astype(np.int32)
        self._decisions.append([keys[first] // span, depth, counts, parent[example[first]]])
        self._actions.append([action[example], np.broadcast_to(alike, action.shape)[example]])
        start, self._edges = self._edges, self._edges + len(keys)
        return (inverse + start).astype(np.int32)

    def player(self) -> Player:
        """Return the side's strategy space, with its labels."""
        history, depth, counts, parent = map(np.concatenate, zip(*self._decisions, strict=True))
        action, alike = map(np.concatenate, zip(*self._actions, strict=True))
        flow = Flow.sequence_form(counts, parent)
        return Player(
            self._name,
            flow,
            frozen(depth),
            _InfosetLabels(self._openings, depth, history),
            _ActionLabels(self._openings, depth, flow.first_edge - 1, action, alike),
        )


@dataclass(frozen=True, eq=False)
class _Labels(Sequence[Any]):
    """A label for each decision."""

    openings: Sequence[str]
    depth: Ints

    def __len__(self) -> int:
        return len(self.depth)

    def __getitem__(self, index: Any) -> Any:
        chosen = range(len(self))[index]
        return self._label(chosen) if isinstance(chosen, int) else [*map(self._label, chosen)]

    def __iter__(self) -> Iterator[Any]:
        return map(self._label, range(len(self)))

    def _label(self, decision: int) -> Any:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class _InfosetLabels(_Labels):
    history: Longs

    def _label(self, decision: int) -> str:
        history, (mission, kind) = self.history.item(decision), divmod(self.depth.item(decision), 4)
        parts = [self.openings[history >> _BEFORE]]
        for at in range(mission + (kind in (SABOTAGE, ACCUSE))):
            content = history >> _SLOT_BITS * at & 2**_SLOT_BITS - 1
            parts.append(_mission(content, kind == SABOTAGE and at == mission))
        return "; ".join(parts)


@dataclass(frozen=True, eq=False)
class _ActionLabels(_Labels):
    first: Ints  # [decisions + 1]: runs of actions
    action: np.ndarray
    alike: np.ndarray

    def _label(self, decision: int) -> tuple[str, ...]:
        kind = self.depth.item(decision) % 4
        run = slice(self.first.item(decision), self.first.item(decision + 1))
        actions = self.action[run].tolist()
        if kind == CLAIM:
            return tuple(self.openings[index] for index in actions)
        if kind == SABOTAGE:
            return "pass", "fail"
        return tuple(map(_choice, [kind] * len(actions), actions, self.alike[run].tolist()))


@cache
def _mission(content: int, pending: bool) -> str:
    outcome = "is sent" if pending else "failed" if content & FAILED else "passed"
    return f"{listed(content & FAILED - 1)} {outcome}"


@cache
def _choice(kind: int, seats: int, alike: int) -> str:
    verb = "send" if kind == SEND else "name"
    return f"{verb} {listed(seats)}" + f" (any of {alike} alike)" * (alike > 1)
