"""Enumerate a game from its first state, and turn the record into a tree."""

import logging
import time

import numpy as np

from games.arrays import offsets
from games.building.node_builder import NodeBuilder, unique_labels
from games.building.sequence_form import Infosets
from games.errors import InputError
from games.limits import MAX_WALKED_LEAVES
from games.model import CHANCE, LEAF
from games.progress import show_status
from games.usercode import immutability
from games.usercode.estimate import Estimate, estimate_size, too_large
from games.usercode.parallel import walk_in_parallel
from games.usercode.protocol import State, StateReader
from games.usercode.walker import Label, Record, Walker

_FIRST_LOG_SECONDS, _LONGEST_LOG_SECONDS = 2.0, 60.0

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
    estimate = estimate_size(reader, root, limit)
    progress = _Progress(name, estimate, limit)
    walker = Walker(reader, label, trusted, limit, progress.report)
    record = walk_in_parallel(walker, root, estimate) or walker.run(root)
    progress.check(len(record.payoffs) // record.players)
    infosets = _infosets(name, record)
    _fill(builder, record)
    return builder, infosets


class _Progress:
    """Logs the leaves found at growing intervals, and ends a walk that passes the limit."""

    def __init__(self, name: str, estimate: Estimate, max_leaves: int) -> None:
        self._name, self._estimate, self._max_leaves = name, estimate, max_leaves
        self._interval, self._logged_at = _FIRST_LOG_SECONDS, time.monotonic()

    def check(self, leaves: int) -> None:
        if leaves > self._max_leaves:
            known = self._estimate.leaves >= leaves
            size = f"about {self._estimate.shown}" if known else f"at least {leaves:,}"
            raise too_large(self._name, f"{size} leaves", self._max_leaves)

    def report(self, leaves: int) -> None:
        self.check(leaves)
        if (now := time.monotonic()) - self._logged_at >= self._interval:
            self._logged_at, self._interval = now, min(2 * self._interval, _LONGEST_LOG_SECONDS)
            about = f" of about {self._estimate.shown}" * (self._estimate.leaves > 1.1 * leaves)
            show = _log.info if _log.isEnabledFor(logging.INFO) else show_status
            show(f"building {self._name}: {leaves:,} leaves{about}")


def _infosets(name: str, record: Record) -> list[Infosets]:
    if any(infoset.actor >= record.players for infoset in record.infosets):
        raise InputError(
            f"{name}: payoffs() gives {record.players} payoffs, but a later seat moves"
        )
    if any(infoset.key is None for infoset in record.infosets):
        _log.warning("%s: infoset() returned None, which tells the mover nothing", name)
    by_player = ([i for i in record.infosets if i.actor == p] for p in range(record.players))
    return [
        Infosets(
            f"Player {seat}", unique_labels([str(i.key) for i in own]), [i.labels for i in own]
        )
        for seat, own in enumerate(by_player, 1)
    ]


def _fill(builder: NodeBuilder, record: Record) -> None:
    """Derive each node's parent, action, actor, information set and probability."""
    depths, choices = np.asarray(record.depths), np.asarray(record.choices)
    inner = np.flatnonzero(depths < 0)
    drawn, decided = inner[choices < 0], inner[choices >= 0]
    outcomes, seen = -choices[choices < 0], choices[choices >= 0]
    owner = np.array([infoset.actor for infoset in record.infosets], np.int32)
    number = np.zeros_like(owner)  # among the owner's
    for player in range(record.players):
        number[owner == player] = np.arange(np.count_nonzero(owner == player))

    nodes = np.full((len(depths), 4), (-1, 0, LEAF, -1), np.int32)
    parent, action, actor, infoset = nodes.T
    actor[drawn], actor[decided], infoset[decided] = CHANCE, owner[seen], number[seen]
    moves = np.zeros(len(depths), np.int32)
    moves[drawn] = outcomes
    moves[decided] = np.array([len(infoset.labels) for infoset in record.infosets])[seen]
    # Level by level, the children of consecutive nodes are consecutive.
    order = np.argsort(np.maximum(depths, ~depths).astype(np.int16), kind="stable")
    moves = moves[order]
    parent[order[1:]] = np.repeat(order, moves)
    action[order[1:]] = np.arange(len(order) - 1) - np.repeat(offsets(moves)[:-1], moves)

    probability, first = np.ones(len(depths)), np.zeros(len(depths), np.int64)
    first[drawn] = offsets(outcomes)[:-1]
    dealt = 1 + np.flatnonzero(actor[parent[1:]] == CHANCE)
    probability[dealt] = np.asarray(record.probabilities)[first[parent[dealt]] + action[dealt]]
    builder.nodes.frombytes(nodes.data.cast("B"))
    builder.probability.frombytes(probability.data.cast("B"))
    builder.payoffs, builder.outcomes = record.payoffs, record.outcomes
