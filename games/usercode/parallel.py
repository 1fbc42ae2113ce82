"""Share the walk of a game's states among forked processes, with the result of walking alone.

Every process walks the top of the tree, and enters only its own share of the subtrees at one depth.
The depth-first order is cut where each subtree starts, and each piece is taken from its owner.
If anything goes wrong, the caller walks alone: it is unchanged, so it meets the same fault itself.
"""

import logging
import mmap
import multiprocessing
import pickle
import random
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import pairwise
from multiprocessing.connection import Connection, wait
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from games.errors import InputError
from games.usercode.estimate import Estimate
from games.usercode.protocol import State
from games.usercode.walker import Record, Walker

_LEAST_LEAVES = 20_000  # a smaller game is walked in about the time that forking takes
_SUBTREES = 1000  # for each process, so that random shares differ by a few percent
_PLAYOUTS = 20
_REPORT_SECONDS = 0.2

_workers = ContextVar("workers", default=1)
_log = logging.getLogger(__name__)


class _Share(NamedTuple):
    """What one process found. Its information sets hold the `repr` of each action."""

    record: Record
    starts: list[tuple[int, ...]]  # the lengths of the record's columns where each piece starts
    playouts: str  # the answers along the same random playouts, after the walk
    rescaled: float | None  # the first sum of chance's probabilities that was not 1


@contextmanager
def walking_on(workers: int) -> Iterator[None]:
    """Let any walk inside this block use `workers` processes."""
    if not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"workers must be a whole number from 1, not {workers!r}")
    token = _workers.set(int(workers))
    try:
        yield
    finally:
        _workers.reset(token)


def walk_in_parallel(walker: Walker, root: State, estimate: Estimate) -> Record | None:
    """Return what the unused `walker` would record, or None if it has to do that alone."""
    workers = min(_workers.get(), multiprocessing.cpu_count())
    forks = "fork" in multiprocessing.get_all_start_methods()
    forks = forks and not multiprocessing.current_process().daemon
    if workers < 2 or estimate.leaves < _LEAST_LEAVES or not forks:
        return None
    enough = min(_SUBTREES * workers, max(estimate.widths))
    cut = next(depth for depth, width in enumerate(estimate.widths) if width >= enough)
    shares = _gather(walker, root, cut, workers)
    if not shares or not (record := _merged(shares)):
        _log.info("building %s in one process, as its walk cannot be shared", walker.reader.name)
        return None
    rounding = walker.reader.rounding
    for share in shares:
        rounding.probability_total = rounding.probability_total or share.rescaled
    return record


def _owners(workers: int) -> Iterator[int]:
    """Yield each subtree's owner. Taking turns could give one of two workers every fold."""
    rng = random.Random(0)
    while True:
        yield rng.randrange(workers)


def _gather(walker: Walker, root: State, cut: int, workers: int) -> list[_Share] | None:
    """Return each process's share, or None as soon as one fails."""
    context = multiprocessing.get_context("fork")
    leaves = np.frombuffer(mmap.mmap(-1, 8 * workers), np.int64)  # shared with the children
    children: dict[Any, Any] = {}
    shares: dict[Any, _Share] = {}
    try:
        for index in range(workers):
            receiver, sender = context.Pipe(duplex=False)
            arguments = walker, root, cut, index, leaves, sender, [*children, receiver]
            child = context.Process(target=_serve, args=arguments, daemon=True)
            with sender, warnings.catch_warnings():  # about threads whose locks it never takes
                warnings.simplefilter("ignore", DeprecationWarning)
                child.start()
            children[receiver] = child
        while waiting := [receiver for receiver in children if receiver not in shares]:
            ready: list[Any] = wait(waiting, _REPORT_SECONDS)
            shares |= {receiver: receiver.recv() for receiver in ready}
            walker.report(int(leaves.sum()))
    except (EOFError, OSError):
        walker.report(int(leaves.sum()))
        return None
    finally:
        for receiver, child in children.items():
            child.kill()
            child.join()
            receiver.close()
    return [shares[receiver] for receiver in children]


def _serve(
    walker: Walker,
    root: State,
    cut: int,
    index: int,
    leaves: np.ndarray,
    sender: Connection,
    receivers: list[Connection],
) -> None:
    """Walk share `index`, and send it. On any failure, end without a word."""
    for receiver in receivers:  # else sending would wait for ever if the parent died
        receiver.close()
    record, owners, starts = walker.record, _owners(len(leaves)), []
    owned, mark, earlier = index == 0, 0, 0  # of payoffs: where this piece starts; ours before it

    def enters() -> bool:
        nonlocal owned, mark, earlier
        starts.append(tuple(map(len, record.columns)))
        earlier += owned * (len(record.payoffs) - mark)
        owned, mark = next(owners) == index, len(record.payoffs)
        return owned

    def report(found: int) -> None:  # leaves above the cut are found by all, and counted by one
        leaves[index] = (earlier - owned * mark) // record.players + owned * found
        if leaves.sum() > walker.max_leaves:  # the parent then ends the walk, unless it has died
            raise SystemExit

    walker.report = report
    with suppress(BaseException):
        walker.run(root, cut, enters)
        keys = [infoset.key for infoset in record.infosets]
        if pickle.loads(pickle.dumps(keys)) == keys:  # else no other process can compare them
            infosets = (i._replace(actions=tuple(map(repr, i.actions))) for i in record.infosets)
            record.infosets = list(infosets)
            starts = [(0,) * len(record.columns), *starts, tuple(map(len, record.columns))]
            rescaled = walker.reader.rounding.probability_total
            sender.send(_Share(record, starts, _playouts(walker, root), rescaled))


def _playouts(walker: Walker, root: State) -> str:
    """Return the answers along some random playouts.

    They differ between processes if answers depend on what was asked before, as when a game numbers
    its information sets, or draws its payoffs, on first sight.
    """
    reader, rng, answers = walker.reader, random.Random(1), []
    for _ in range(_PLAYOUTS):
        state = root
        while True:
            answers.append(reader.ask(state))
            if not (actions := answers[-1][1]):
                break
            state = state.after(rng.choice(actions))
    return repr(answers)


def _merged(shares: list[_Share]) -> Record | None:
    """Join the pieces in order, or return None if the processes disagree about the game."""
    if len({(share.playouts, len(share.starts), share.record.players) for share in shares}) > 1:
        return None
    whole, owners = Record(players=shares[0].record.players), _owners(len(shares))
    pieces = zip(*(pairwise(share.starts) for share in shares), strict=True)
    taken, lengths = [], []
    for piece, spans in enumerate(pieces):
        owner = next(owners) if piece else 0
        columns = zip(whole.columns, shares[owner].record.columns, *spans[owner], strict=True)
        before = len(whole.choices)
        for column, own, start, stop in columns:
            column.extend(own[start:stop])
        taken.append(owner)
        lengths.append(len(whole.choices) - before)
    return whole if _renumber(whole, shares, np.repeat(taken, lengths)) else None


def _renumber(whole: Record, shares: list[_Share], owner: np.ndarray) -> bool:
    """Number the information sets in order of appearance, given each inner node's `owner`.

    Returns False if processes saw one's actions in different orders.
    """
    seen = [infoset for share in shares for infoset in share.record.infosets]
    first = np.cumsum([0] + [len(share.record.infosets) for share in shares])
    choices = np.asarray(whole.choices)  # a view
    decided = choices >= 0
    places = (choices + first[owner])[decided]
    used, appears = np.unique(places, return_index=True)
    numbers: dict[Any, int] = {}
    renumbered = np.zeros(len(seen), np.int32)
    for place in used[np.argsort(appears)].tolist():
        infoset = seen[place]
        renumbered[place] = number = numbers.setdefault(infoset[:2], len(numbers))
        if number == len(whole.infosets):
            whole.infosets.append(infoset)
        elif infoset.actions != whole.infosets[number].actions:
            return False
    choices[decided] = renumbered[places]
    return True
